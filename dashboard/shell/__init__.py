"""The frame around every page, and the one callback that draws it."""
