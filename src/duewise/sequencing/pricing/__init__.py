"""Prices a change to a sequence without timing all of it again. The searches share this."""
