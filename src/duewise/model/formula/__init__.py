"""Costs written as text: parsing, evaluation, convexity and straight pieces."""
