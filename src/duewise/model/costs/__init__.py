"""What each order costs, as a function of when it ends."""
