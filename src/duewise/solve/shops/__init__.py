"""`optimize` for machines that steps join."""
