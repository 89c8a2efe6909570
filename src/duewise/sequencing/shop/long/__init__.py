"""Searches plans that are too long to be cooled again and again."""
