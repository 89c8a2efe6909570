"""Dates, units and working calendars, to and from the model's numbers."""
