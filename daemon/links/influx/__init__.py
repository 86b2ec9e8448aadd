"""InfluxDB: readings and events as points."""
