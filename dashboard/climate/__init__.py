"""What the climate pages, their downloads and the briefing share: choices, words and units."""
