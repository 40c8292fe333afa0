"""All that fills the store. `feed` is what a source implements, and `catalog` lists them."""
