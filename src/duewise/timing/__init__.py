"""A sequence -> its best times."""
