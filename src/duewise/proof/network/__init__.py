"""Relaxations as cheapest paths through time, and their sublimation."""
