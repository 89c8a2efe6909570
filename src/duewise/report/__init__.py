"""What people read: the terminal table, the explanations and the HTML page."""
