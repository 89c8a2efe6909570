"""Anneals a long plan whose times are part of its state, so that a move touches only a few neighbours."""
