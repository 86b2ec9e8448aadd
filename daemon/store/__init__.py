"""One SQLite file that holds the truth: the journal, the checkpoint, the history and the outbox."""
