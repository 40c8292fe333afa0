"""Scores and cross-validation, shared by climate, streamflow and reservoirs."""
