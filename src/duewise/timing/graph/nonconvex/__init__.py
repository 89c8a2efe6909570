"""Timing for fees, costs of any shape and calendars, by minimum cuts."""
