"""Bounds and proofs for machines that share work."""
