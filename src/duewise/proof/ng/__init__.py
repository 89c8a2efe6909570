"""A tighter relaxation for setups: paths that remember the orders that they made last."""
