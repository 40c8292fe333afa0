"""Water balance and operating rules. Pure: arrays in, arrays out, no files and no clock."""
