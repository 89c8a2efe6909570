"""Timing for fees, calendars and costs of any other shape."""
