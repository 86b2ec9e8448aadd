"""What is done to readings between decoding and estimating."""
