"""Our own hydrologic model, its calibration, and its ensemble streamflow prediction (ESP)."""
