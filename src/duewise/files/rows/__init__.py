"""Which rows are planned, and what the routings add to them."""
