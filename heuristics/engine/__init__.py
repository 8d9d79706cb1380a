"""Compiled moves that the search and the metaheuristics share.

`plan.Plan` is the way in from Python. Every module but `driver` loads numba, so import them late.
"""
