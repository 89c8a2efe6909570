"""Lagrange multipliers: where they start, and how they are tuned."""
