"""The compiled parts of pricing. Importing any of them loads numba."""
