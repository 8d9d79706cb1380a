"""PyVRP with its default settings as a method, for instances in which each market alone sells one product."""

from typing import Any

import numpy as np

import mtpp
from mtpp.solving.registry import ALL_FEATURES

_NO_LIMIT = 2**62
# PyVRP counts in whole numbers, so fractions are scaled. Its plans are costed again at the true values.
_SCALE = 1000


def register_pyvrp() -> None:
    mtpp.method("pyvrp", supports=ALL_FEATURES - {"budget", "charges", "open-routes", "min-vehicles"})(_pyvrp)


def _pyvrp(instance: mtpp.Instance, run: mtpp.Run) -> mtpp.Routes | None:
    with run.off_the_clock():
        import pyvrp

        data, scale = _problem_data(instance)

    def stop(best_cost: float) -> bool:
        return run.should_stop() or (run.target is not None and best_cost <= run.target * scale)

    best = pyvrp.solve(data, stop, seed=run.seed, collect_stats=False).best
    markets = [
        [instance.market_positions[call.idx] for call in route if call.is_client()] for route in best.routes()
    ]
    routes = mtpp.Routes(markets, types=[route.vehicle_type() for route in best.routes()])
    return routes if np.isfinite(run.objective(routes)) else None


def _problem_data(instance: mtpp.Instance) -> tuple[Any, int]:
    import pyvrp

    places, types, depots = instance.places, instance.vehicle_types, instance.depot_positions.tolist()
    rates = sorted({kind.rate for kind in types})
    scale = 1 if all((rate * instance.travel % 1 == 0).all() for rate in rates) else _SCALE

    def scaled(value: float | None) -> int:
        return _NO_LIMIT if value is None or value == np.inf else round(value * scale)

    def window(node: int) -> dict[str, Any]:
        return {"tw_early": scaled(places.opens[node]), "tw_late": scaled(places.closes[node])}

    clients = [
        pyvrp.Client(
            market,
            delivery=[scaled(places.returns[market])],
            pickup=[scaled(instance.supply[market].sum())],
            service_duration=scaled(places.service[market]),
            **window(market),
        )
        for market in instance.market_positions.tolist()
    ]
    fleet = [
        pyvrp.VehicleType(
            min(kind.count, len(clients)),
            capacity=[scaled(kind.capacity)],
            start_depot=depots.index(depot),
            end_depot=depots.index(depot),
            fixed_cost=scaled(kind.fixed_cost),
            profile=rates.index(kind.rate),
            shift_duration=scaled(kind.max_duration),
        )
        for kind, depot in zip(types, instance.type_depots, strict=True)
    ]
    points = np.zeros((len(instance.nodes), 2)) if instance.coordinates is None else instance.coordinates
    # Times are rounded up, so that a route that is on time for PyVRP is on time.
    times: Any = np.ceil(instance.times * scale - 1e-6).astype(np.int64) * instance.time_binds
    costs: Any = [np.rint(rate * instance.travel * scale).astype(np.int64) for rate in rates]
    return pyvrp.ProblemData(
        [pyvrp.Location(x, y) for x, y in points],
        clients,
        [pyvrp.Depot(depot, **window(depot)) for depot in depots],
        fleet,
        costs,
        [times] * len(rates),
    ), scale
