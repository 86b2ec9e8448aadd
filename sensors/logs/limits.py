"""What bounds the memory and the time that a small file can cost."""

SAMPLE_LINES = 300
"""The table must begin within so many lines, and is understood from so many rows."""
HEAD_CHARACTERS = 500_000
SAMPLE_CELLS = 30_000
MAX_LINE_CHARACTERS = 100_000
MAX_COLUMNS = 5000
MAX_NAME_CHARACTERS = 500
MAX_SENSORS = 100_000
MAX_HEADINGS = 1000
"""Different rows of headings in one file."""
MAX_UNPACKING = 200
"""How many times larger a compressed file may become."""
ALWAYS_UNPACKED_BYTES = 4_000_000
