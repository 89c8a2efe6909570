"""Values -> a problem."""
