"""The daily job. `step` is what a source implements, and `sources` lists them."""
