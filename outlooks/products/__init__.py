"""Builds each product from the inputs in the store, and reads it for pages and commands."""
