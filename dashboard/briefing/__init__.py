"""The briefing: a page or two for a watershed or a group, as PDF or self-contained HTML."""
