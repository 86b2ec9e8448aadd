"""Coverage-guided fuzzing of the parsers that Brinkwatch wrote. See fuzz/__main__.py."""
