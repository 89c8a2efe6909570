"""Text -> values: numbers, lengths, dates and names."""
