"""The regressions of a store's sites, as tables and as climate diagnostics."""
