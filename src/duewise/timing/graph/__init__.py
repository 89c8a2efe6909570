"""Best times for steps that wait for one another, when every machine's sequence is given."""
