"""What joins rows and machines: choices of machine, steps, and the independent parts that they leave."""
