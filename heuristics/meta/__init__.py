"""The metaheuristics, one file for each."""
