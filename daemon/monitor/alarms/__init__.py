"""From conditions to alarms: their rules, their life, and who is told."""
