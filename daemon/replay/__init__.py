"""Recorded logs through the monitor, and what a person wants to know afterwards."""
