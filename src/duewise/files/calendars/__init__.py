"""Calendar files -> working periods."""
