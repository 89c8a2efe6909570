"""What-if operations on a plan. Each gives a new `Draft`, or raises an error and changes nothing."""
