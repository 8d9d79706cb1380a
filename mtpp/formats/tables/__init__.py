"""Instances as tables: CSV files, workbooks and DataFrames."""

from functools import partial

from mtpp._moved import moved_name

__getattr__ = partial(moved_name, __name__)
