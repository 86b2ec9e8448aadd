"""The report on a period, and the sections that a replay's report shares with it."""
