"""The built-in policies. Importing them registers them, in the order in which tables list them."""

from importlib import import_module

for _module in ("greedy", "static", "replan", "hindsight"):
    import_module(f"{__name__}.{_module}")
