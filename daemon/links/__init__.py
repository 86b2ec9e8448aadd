"""The daemon's connections. They move bytes and decide nothing."""
