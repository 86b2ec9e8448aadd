"""The charts by which engineers judge sensors, for the page and for reports."""
