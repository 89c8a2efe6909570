"""Exact search over the sets of a few orders."""
