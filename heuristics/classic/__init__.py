"""The classic heuristics, one file for each paper."""
