"""The pure core. Inputs go in and events come out; it opens nothing and never asks the time."""
