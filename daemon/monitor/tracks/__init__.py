"""What the monitor remembers and estimates of each sensor."""
