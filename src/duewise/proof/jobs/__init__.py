"""Lower bounds and proofs for machines that are joined by steps."""
