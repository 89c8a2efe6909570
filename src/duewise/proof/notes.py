"""Why there is no bound, or no better one."""

UNKNOWN_SHAPE = "There is no lower bound, because a curved cost that is not convex could dip between any two samples."
NO_BOTTOM = "There is no lower bound, because an order's cost seems to keep falling however late it ends."
TOO_MANY = "There are too many orders on one machine to work out a useful lower bound."
OUT_OF_MEMORY = "A better bound would need more memory than is allowed."
OUT_OF_REACH = "A proof looked out of reach, so the rest of the time went to the search."
RELAXED = "The bound simplifies the times, costs or setups, so the best plan may cost more than it."
