"""Ruin and recreate: the search that settles the batches of a large plant."""
