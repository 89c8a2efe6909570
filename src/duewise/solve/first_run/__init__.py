"""Gets the kernels compiled: those that a run is about to need, or all of them."""
