"""The textbook methods: dispatch rules, beam search and tabu search."""
