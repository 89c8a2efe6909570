"""Reads what joins rows and machines: the machines table, lists of machines, steps and predecessors."""
