"""The one outlook: regressions on each kind of evidence, blended by cross-validation."""
