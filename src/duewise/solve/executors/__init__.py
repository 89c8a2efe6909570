"""Work on a caller's executor, whose workers may be slow to start, or lost."""
