"""The planning board's server. It keeps the planner's work and calls the library; its routes are private."""
