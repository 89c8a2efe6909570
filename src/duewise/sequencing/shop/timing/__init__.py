"""Times and prices a shop's plan after each move."""
