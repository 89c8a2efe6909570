"""Plans and templates -> files."""
