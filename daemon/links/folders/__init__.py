"""Files that are dropped, replaced or appended to in a folder, as live data."""
