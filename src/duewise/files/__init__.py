"""Tables in and out: decoding, columns and values."""
