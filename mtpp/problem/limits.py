"""The largest inputs that the package takes. Each is checked before memory is allocated for it."""

from mtpp.errors import InputError

MAX_NODES = 10_000
MAX_PRODUCTS = 100_000
MAX_PRICE_CELLS = 50_000_000
MAX_VEHICLES = 10_000
MAX_UNITS = 10**9
# Sums of whole-number costs stay exact in double precision well past this.
MAX_COST = 1e12
MAX_FILE_BYTES = 10**9
# What a gzipped file or a workbook may unpack to.
MAX_UNPACKED_BYTES = 10**8
MAX_TABLE_CELLS = 30_000_000


def check_size(nodes: int, products: int = 1) -> None:
    """Refuse an instance whose travel or price matrix would be past the limits."""
    if nodes > MAX_NODES:
        raise InputError(f"{nodes:,} nodes are more than the limit of {MAX_NODES:,}.")
    if products > MAX_PRODUCTS:
        raise InputError(f"{products:,} products are more than the limit of {MAX_PRODUCTS:,}.")
    if nodes * products > MAX_PRICE_CELLS:
        raise InputError(
            f"{nodes:,} nodes x {products:,} products are more than the limit of {MAX_PRICE_CELLS:,} prices."
        )
