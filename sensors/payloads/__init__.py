"""Messages to readings: one module for each wire format."""
