"""The operator page, its HTTP API, and the replay report that shares its plots."""
