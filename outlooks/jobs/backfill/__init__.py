"""Hindcasts and past observations. `history` is what a source implements."""
