"""Finding one’s place, offline: towns, gauges and coordinates, in the search and on the map."""
