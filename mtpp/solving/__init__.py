"""From an instance and a method's name to a checked result."""

from functools import partial

from mtpp._moved import moved_name

__getattr__ = partial(moved_name, __name__)
