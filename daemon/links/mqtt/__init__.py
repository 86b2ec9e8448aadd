"""The broker: sensors' messages in, and alarms, levels and forecasts out."""
