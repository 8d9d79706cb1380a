"""The paper's example, and random instances by its recipe and by those of TPPLIB."""

from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

from mtpp.errors import InputError, real_number, suggestion, whole_number
from mtpp.problem.fleet import Fleet
from mtpp.problem.instance import DEPOT, Instance
from mtpp.problem.limits import check_size

Kind = Literal["paper", "class3", "class4", "asymmetric"]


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


def generate(
    kind: Kind = "paper",
    *,
    nodes: int = 20,
    products: int | None = None,
    seed: int = 0,
    surplus: float | None = None,
) -> Instance:
    """Draw a random instance for one purchaser.

    Parameters
    ----------
    kind
        ``paper``: the recipe of Choi and Lee (2010). Points in a 100 x 100 square at rounded distances, two
        thirds of the offers present, prices from 10 to 30, demand 1.
        ``class3``: as in TPPLIB. Whole coordinates from 0 to 1000 at truncated distances, a random number
        of sellers for each product, prices from 1 to 10, demand 1.
        ``class4``: the same places and sellers, prices from 0 to 10, stocks from 1 to 15.
        ``asymmetric``: as in TPPLIB's AsimSingh files. Costs from 15 to 30 each way, prices from 20 to 30.
    nodes, products
        The depot counts as a node. There are as many products as nodes by default.
    surplus
        TPPLIB's lambda: the share of each product's total stock that is not needed. It is 0.5 by default
        in ``class4``; in ``asymmetric`` it turns limited stocks on.
    """
    if kind not in get_args(Kind):
        kinds = get_args(Kind)
        raise InputError(f"kind must be one of {', '.join(kinds)}, not {kind!r}.{suggestion(kind, kinds)}")
    nodes = whole_number("nodes", nodes, minimum=2)
    products = nodes if products is None else whole_number("products", products, minimum=1)
    check_size(nodes, products)
    seed, surplus = whole_number("seed", seed), _checked_surplus(kind, surplus)
    rng = np.random.default_rng(seed)
    if kind == "paper":
        return _paper_instance(rng, nodes, products).with_name(f"random.{nodes}.{products}.{seed}")
    level = "" if surplus is None else f"{surplus:g}".removeprefix("0.") + "."
    return _tpplib_instance(rng, kind, nodes, products, surplus).with_name(
        f"{kind}.{nodes}.{products}.{level}{seed}"
    )


def _checked_surplus(kind: Kind, surplus: float | None) -> float | None:
    if surplus is None:
        return 0.5 if kind == "class4" else None
    if kind in ("paper", "class3"):
        raise InputError(f"The kind {kind} has unlimited stocks. surplus is for class4 and asymmetric.")
    if real_number("surplus", surplus) >= 1:
        raise InputError(f"surplus must be below 1, such as 0.95, not {surplus}.")
    return float(surplus)


def _paper_instance(rng: np.random.Generator, nodes: int, products: int) -> Instance:
    coordinates = rng.uniform(0, 100, (nodes, 2))
    sold = rng.random((nodes, products)) < 2 / 3
    sold[DEPOT] = False
    unsold = np.flatnonzero(~sold.any(axis=0))
    sold[rng.integers(1, nodes, len(unsold)), unsold] = True
    prices = np.where(sold, rng.integers(10, 31, sold.shape), np.inf)
    return Instance(prices=prices, coordinates=coordinates, rounding="nearest")


def _tpplib_instance(
    rng: np.random.Generator, kind: Kind, nodes: int, products: int, surplus: float | None
) -> Instance:
    travel = rng.integers(15, 31, (nodes, nodes)) if kind == "asymmetric" else None
    coordinates = rng.integers(0, 1001, (nodes, 2)) if travel is None else None
    sold = _sellers(rng, nodes, products)
    lowest, highest = {"class3": (1, 10), "class4": (0, 10), "asymmetric": (20, 30)}[kind]
    prices = np.where(sold, rng.integers(lowest, highest + 1, sold.shape), np.inf)
    stock = demand = None
    if surplus is not None:
        stock = rng.integers(1, 16, sold.shape) * sold
        # The rule that the published files obey, in floating point as they do; the papers print another.
        demand = np.ceil((1.0 - surplus) * stock.sum(axis=0))
    return Instance(travel, prices, stock=stock, demand=demand, coordinates=coordinates, rounding="floor")


def _sellers(rng: np.random.Generator, nodes: int, products: int) -> NDArray[np.bool_]:
    """Give each product from 1 to nodes - 2 markets, every number being as likely."""
    counts = rng.integers(1, max(nodes - 1, 2), products)
    sold = np.zeros((nodes, products), dtype=bool)
    sold[1:] = rng.permuted(np.arange(nodes - 1)[:, None] < counts, axis=0)
    return sold
