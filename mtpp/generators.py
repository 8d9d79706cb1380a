"""The paper's example and its recipe for random instances."""

import numpy as np

from mtpp.errors import whole_number
from mtpp.fleet import Fleet
from mtpp.instance import DEPOT, Instance
from mtpp.limits import check_size


def paper_example() -> Instance:
    """Return the example of Choi and Lee (2010), Tables 2 to 4, with its two vehicles of capacity 3."""
    no = np.inf
    travel = [
        [0, 51, 26, 37, 20, 13],
        [51, 0, 40, 64, 35, 59],
        [26, 40, 0, 24, 31, 39],
        [37, 64, 24, 0, 51, 49],
        [20, 35, 31, 51, 0, 24],
        [13, 59, 39, 49, 24, 0],
    ]
    prices = [
        [no, no, no, no, no, no],
        [20, no, 13, no, 23, no],
        [22, 17, 17, 26, no, 25],
        [15, 26, 13, no, 11, 16],
        [11, 18, no, 24, 26, no],
        [16, 17, 11, no, 23, 12],
    ]
    return Instance(travel, prices, fleet=Fleet(vehicles=2, capacity=3), name="example")


def generate(*, nodes: int = 20, products: int | None = None, seed: int = 0) -> Instance:
    """Draw an instance by the recipe of Choi and Lee (2010), for one purchaser.

    `nodes` points, the depot among them, lie in a 100 x 100 square at whole-number distances. Each of
    the `products` (as many as nodes by default) has demand 1. Two thirds of the offers are present, at
    whole prices from 10 to 30.
    """
    nodes = whole_number("nodes", nodes, minimum=2)
    products = nodes if products is None else whole_number("products", products, minimum=1)
    check_size(nodes, products)
    rng = np.random.default_rng(whole_number("seed", seed))
    coordinates = rng.uniform(0, 100, (nodes, 2))
    sold = rng.random((nodes, products)) < 2 / 3
    sold[DEPOT] = False
    unsold = np.flatnonzero(~sold.any(axis=0))
    sold[rng.integers(1, nodes, len(unsold)), unsold] = True
    prices = np.where(sold, rng.integers(10, 31, sold.shape), np.inf)
    name = f"random.{nodes}.{products}.{seed}"
    return Instance(prices=prices, coordinates=coordinates, rounding="nearest", name=name)
