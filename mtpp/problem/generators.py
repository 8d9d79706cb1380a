"""The paper's example, and random instances by its recipe and by those of TPPLIB."""

from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

from mtpp.errors import InputError, real_number, suggestion, whole_number
from mtpp.problem.fleet import Fleet
from mtpp.problem.instance import Instance
from mtpp.problem.limits import MAX_VEHICLES, check_size
from mtpp.problem.random_rules import Rules, random_fleet, with_random_rules

Kind = Literal["paper", "class3", "class4", "asymmetric", "shops"]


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
    vehicles: int | None = None,
    capacity: int | None = None,
    depots: int = 1,
    vehicle_types: int = 1,
    windows: bool = False,
    service: bool = False,
    times: bool = False,
    route_limits: bool = False,
    returns: bool = False,
    charges: bool = False,
    required: bool = False,
) -> Instance:
    """Draw a random instance; by default for one purchaser, with none of the further rules.

    The rules are drawn around a rough plan for the given fleet, so they can normally be met. With one
    depot they leave the places and offers of a seed as they are.

    Parameters
    ----------
    kind
        ``paper``: the recipe of Choi and Lee (2010). Points in a 100 x 100 square at rounded distances, two
        thirds of the offers present, prices from 10 to 30, demand 1.
        ``class3``: as in TPPLIB. Whole coordinates from 0 to 1000 at truncated distances, a random number
        of sellers for each product, prices from 1 to 10, demand 1.
        ``class4``: the same places and sellers, prices from 0 to 10, stocks from 1 to 15.
        ``asymmetric``: as in TPPLIB's AsimSingh files. Costs from 15 to 30 each way, prices from 20 to 30.
        ``shops``: online shops. Travel is free, each shop has a delivery fee, prices are in cents.
    nodes, products
        A depot counts as a node. There are as many products as nodes by default.
    surplus
        TPPLIB's lambda: the share of each product's total stock that is not needed. It is 0.5 by default
        in ``class4``; in ``asymmetric`` it turns limited stocks on.
    vehicles, capacity
        The fleet. Returns, several depots and several types need a capacity, and get one by default.
    depots, vehicle_types
        How many depots, and how many sizes of vehicle. With more than one of either, the fleet lists as
        many types as the larger number, with two vehicles each by default, and vehicles may stay idle.
    windows, service, times, route_limits
        Draw opening hours; service times; travel times that differ from the costs; a `max_duration` and
        a `max_distance`.
    returns, charges, required
        Draw returns for some markets; a charge for each; a few that must be visited.
    """
    if kind not in get_args(Kind):
        kinds = get_args(Kind)
        raise InputError(f"kind must be one of {', '.join(kinds)}, not {kind!r}.{suggestion(kind, kinds)}")
    nodes = whole_number("nodes", nodes, minimum=2)
    products = nodes if products is None else whole_number("products", products, minimum=1)
    check_size(nodes, products)
    seed, surplus = whole_number("seed", seed), _checked_surplus(kind, surplus)
    depots = whole_number("depots", depots, minimum=1, maximum=nodes - 1)
    sizes = whole_number("vehicle_types", vehicle_types, minimum=1, maximum=MAX_VEHICLES // 2)
    rules = Rules(windows, service, times, route_limits, returns, charges, required)
    rng = np.random.default_rng(seed)
    if kind == "paper":
        instance = _paper_instance(rng, nodes, products, depots)
    elif kind == "shops":
        _check_shop_rules(rules, depots, sizes)
        instance = _shops_instance(rng, nodes, products)
    else:
        instance = _tpplib_instance(rng, kind, nodes, products, surplus, depots)
    fleet = random_fleet(instance, vehicles, capacity, depots, sizes, needs_capacity=returns)
    level = "" if surplus is None else f"{surplus:g}".removeprefix("0.") + "."
    name = [f"{'random' if kind == 'paper' else kind}.{nodes}.{products}.{level}{seed}"]
    name += [f"{count}{what}" for count, what in ((depots, "depots"), (sizes, "types")) if count > 1]
    return with_random_rules(instance.with_fleet(**fleet), rules, seed).with_name("-".join(name + rules.used))


def _check_shop_rules(rules: Rules, depots: int, sizes: int) -> None:
    unfit = [name for name in rules.used if name not in ("charges", "required")]
    for name in unfit + ["depots"] * (depots > 1) + ["vehicle_types"] * (sizes > 1):
        raise InputError(f"Nobody travels to online shops, so the kind shops does not take {name}.")


def _checked_surplus(kind: Kind, surplus: float | None) -> float | None:
    if surplus is None:
        return 0.5 if kind == "class4" else None
    if kind in ("paper", "class3", "shops"):
        raise InputError(f"The kind {kind} has unlimited stocks. surplus is for class4 and asymmetric.")
    if real_number("surplus", surplus) >= 1:
        raise InputError(f"surplus must be below 1, such as 0.95, not {surplus}.")
    return float(surplus)


def _paper_instance(rng: np.random.Generator, nodes: int, products: int, depots: int) -> Instance:
    coordinates = rng.uniform(0, 100, (nodes, 2))
    sold = rng.random((nodes, products)) < 2 / 3
    sold[:depots] = False
    unsold = np.flatnonzero(~sold.any(axis=0))
    sold[rng.integers(depots, nodes, len(unsold)), unsold] = True
    prices = np.where(sold, rng.integers(10, 31, sold.shape), np.inf)
    return Instance(prices=prices, coordinates=coordinates, rounding="nearest")


def _shops_instance(rng: np.random.Generator, nodes: int, products: int) -> Instance:
    """Each shop has a range and a price level of its own. The first node is the buyer."""
    sold = rng.random((nodes, products)) < rng.uniform(0.05, 0.5, (nodes, 1))
    sold[0] = False
    unsold = np.flatnonzero(~sold.any(axis=0))
    sold[rng.integers(1, nodes, len(unsold)), unsold] = True
    usual = np.exp(rng.uniform(np.log(2), np.log(60), products))
    prices = usual * rng.uniform(0.95, 1.1, (nodes, 1)) * rng.uniform(0.85, 1.15, sold.shape)
    fees = [0.0, *np.round(rng.integers(3, 11, nodes - 1) - 0.01, 2)]
    return Instance(
        np.zeros((nodes, nodes)), np.where(sold, prices.round(2), np.inf), places={"charge": fees}
    )


def _tpplib_instance(
    rng: np.random.Generator, kind: Kind, nodes: int, products: int, surplus: float | None, depots: int
) -> Instance:
    travel = rng.integers(15, 31, (nodes, nodes)) if kind == "asymmetric" else None
    coordinates = rng.integers(0, 1001, (nodes, 2)) if travel is None else None
    sold = _sellers(rng, nodes, products, depots)
    lowest, highest = {"class3": (1, 10), "class4": (0, 10), "asymmetric": (20, 30)}[kind]
    prices = np.where(sold, rng.integers(lowest, highest + 1, sold.shape), np.inf)
    stock = demand = None
    if surplus is not None:
        stock = rng.integers(1, 16, sold.shape) * sold
        # The rule that the published files obey, in floating point as they do; the papers print another.
        demand = np.ceil((1.0 - surplus) * stock.sum(axis=0))
    return Instance(travel, prices, stock=stock, demand=demand, coordinates=coordinates, rounding="floor")


def _sellers(rng: np.random.Generator, nodes: int, products: int, depots: int) -> NDArray[np.bool_]:
    """Give each product from one market to all but one, every number being as likely."""
    counts = rng.integers(1, max(nodes - depots, 2), products)
    sold = np.zeros((nodes, products), dtype=bool)
    sold[depots:] = rng.permuted(np.arange(nodes - depots)[:, None] < counts, axis=0)
    return sold
