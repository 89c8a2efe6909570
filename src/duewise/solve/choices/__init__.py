"""`optimize` for a component in which machines may be chosen, and no task waits for another."""
