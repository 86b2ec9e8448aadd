"""A simulated slope and bridge, played through an embedded broker to the real daemon."""
