"""The running daemon: the monitor joined to its store and its links."""
