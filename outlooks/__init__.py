"""The engine of Watershed Outlooks. Only the names in `outlooks.api` are public."""

__version__ = "0.1.0"
