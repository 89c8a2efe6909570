"""Long sequences: get the large scale right, then polish one window at a time."""
