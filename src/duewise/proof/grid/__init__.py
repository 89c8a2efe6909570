"""From a frame to a time-indexed problem whose optimum is no higher."""
