"""An area’s story, which the Watershed page and the briefing share: its numbers and its words."""
