"""The site file: what is measured, where the data go, and when to raise an alarm."""
