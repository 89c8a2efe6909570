"""Searches the sequences and machine choices of orders with several steps."""
