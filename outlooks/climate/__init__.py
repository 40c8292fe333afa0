"""Climate methods. Pure: arrays in, arrays out, no files and no clock."""
