"""The gateway daemon and the `brinkwatch` command."""
