"""The `brinkwatch` command: one module for each of its commands."""
