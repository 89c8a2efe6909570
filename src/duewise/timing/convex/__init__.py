"""Exact timing for convex costs."""
