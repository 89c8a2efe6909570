"""The result that users get: a schedule that can also write, draw and explain itself."""

from duewise.model.schedule import Schedule


class Plan(Schedule):
    """When each order runs. See `Schedule` for the arrays."""
