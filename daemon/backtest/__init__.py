"""A site's rules over its own history, and over that history with simulated failures added."""
