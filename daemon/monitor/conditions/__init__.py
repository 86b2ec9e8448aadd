"""What a rule asks of its sensors. `registry.py` lists the kinds."""
