"""Numbers to estimates. Nothing here opens a connection or asks the time."""
