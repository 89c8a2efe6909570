"""The default search: iterated local search, and annealing for a common due date."""
