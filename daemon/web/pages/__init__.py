"""The operator's pages. They come from the daemon's own store, so they need no uplink."""
