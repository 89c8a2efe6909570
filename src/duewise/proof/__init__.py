"""Lower bounds and exact search."""
