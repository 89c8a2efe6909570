"""Solves a flow problem for the first time, and chooses among its best timings."""
