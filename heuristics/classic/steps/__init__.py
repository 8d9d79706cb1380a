"""The steps that the classic heuristics share, in NumPy."""
