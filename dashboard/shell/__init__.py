"""The frame around every page, and the callbacks that draw it."""
