"""Searches that choose the machine as well as the sequence."""
