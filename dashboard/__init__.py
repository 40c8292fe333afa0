"""Everything that is web: pages, figures, the HTTP API and the briefing."""
