"""Small instances for the route master, and a way to prove one with that model alone."""

import numpy as np

import mtpp
from mtpp.exact.columns.branch_and_price import RouteTree
from mtpp.exact.proof import Proof
from mtpp.formulation import RouteMaster
from mtpp.solvers.choice import on_solver
from mtpp.solving.run import Run

OPTIONS = ("windows", "service", "times", "route_limits", "returns", "charges", "required")


def by_routes(instance, solver="highs", start=None):
    """Return the run, which is `proved` only if the route master settled every node."""
    run = Run(instance, solver=solver)
    if start is not None:
        run.offer(start)

    def work(backend):
        tree = RouteTree(RouteMaster(instance), backend, Proof(run))
        return tree.solve_root() or tree.search()

    run.proved = on_solver(run, work)
    return run


def fleet_case(seed, markets):
    """Three vehicles with little room to spare, and a draw of all rules. On odd seeds no purchase is open."""
    rng = np.random.default_rng(seed)
    rules = {name: bool(rng.random() < 0.3) for name in OPTIONS}
    depots, types = (1 + int(rng.random() < 0.25) for _ in range(2))
    drawn = mtpp.generate(
        nodes=markets + depots, vehicles=4, depots=depots, vehicle_types=types, seed=seed, **rules
    )
    sellers, products = drawn.market_positions, markets
    prices = np.full((len(drawn.nodes), products), np.inf)
    sold = np.eye(markets, dtype=bool) | (rng.random((markets, products)) < (0 if seed % 2 else 0.3))
    prices[sellers] = np.where(sold, rng.integers(0, 40, sold.shape), np.inf)
    demand = rng.integers(1, 6, products)
    stock = np.where(np.eye(markets) + (rng.random() < 0.6), demand, rng.integers(1, 4, sold.shape))
    stocks = np.zeros(prices.shape)
    stocks[sellers] = stock
    capacity = int(max(demand.sum(), drawn.total_returns) / 3) + 3
    fleet = mtpp.Fleet(
        types=[
            mtpp.VehicleType(
                f"t{index}",
                count=kind.count,
                depot=kind.depot,
                capacity=capacity + index,
                fixed_cost=kind.fixed_cost,
                rate=kind.rate,
                max_duration=kind.max_duration,
                max_distance=kind.max_distance,
            )
            for index, kind in enumerate(drawn.vehicle_types)
        ],
        allow_idle=bool(rng.random() < 0.7),
        max_visits=1 + int(rng.random() < 0.15),
        destination=str(rng.choice(["own", "own", "any", "open"])),
    )
    fields = ("opens", "closes", "service", "charge", "required", "returns")
    return mtpp.Instance(
        drawn.travel + rng.integers(0, 25, drawn.travel.shape) * (rng.random() < 0.3),
        prices,
        demand=demand,
        stock=stocks,
        fleet=fleet,
        places={name: getattr(drawn.places, name) for name in fields},
        times=drawn.times,
        name=f"fleet.{seed}",
    )
