"""Whether the sensors and the gateway can be relied on."""
