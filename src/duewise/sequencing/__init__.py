"""A problem -> a good sequence."""
