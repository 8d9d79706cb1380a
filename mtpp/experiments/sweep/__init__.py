"""Sweeps: many runs of one notebook, which can be resumed."""
