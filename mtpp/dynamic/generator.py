"""Random scenarios."""

import math
from typing import Literal, get_args

import numpy as np

from mtpp.dynamic.scenario import Scenario
from mtpp.errors import InputError, real_number, suggestion, whole_number
from mtpp.problem.instance import Instance

Consumption = Literal["slow", "fast", "uneven"]
# The mean time until a unit is taken, in horizons.
_MEAN_LIFE = {"slow": 8.0, "fast": 1.0, "uneven": 4.0}
_MOST_LOTS = 5
_HORIZONS_COVERED = 3
# Keeps these random numbers apart from those of a policy or an instance with the same seed.
_STREAM = 1


def generate_scenario(
    instance: Instance, consumption: Consumption = "slow", *, seed: int = 0, horizon: float | None = None
) -> Scenario:
    """Draw the falls of stock for an instance.

    Each offer is cut into at most five lots, and each lot is taken after an exponential time, counted from
    when the first depot opens. Falls after three horizons are left out.

    Parameters
    ----------
    consumption
        ``slow``: a lot lasts 8 horizons on average. ``fast``: 1 horizon. ``uneven``: 4 horizons, times one
        log-normal factor for its market and one for its product, each with sigma 1.
    horizon
        The time scale. By default, the time of a nearest-neighbour path through all markets, shared among
        the vehicles.
    """
    if consumption not in (known := get_args(Consumption)):
        hint = suggestion(consumption, known)
        raise InputError(f"consumption must be slow, fast or uneven, not {consumption!r}.{hint}")
    seed = whole_number("seed", seed)
    if horizon is not None and real_number("horizon", horizon) == 0:
        raise InputError("horizon must be more than 0.")
    horizon = horizon or _touring_time(instance) or 1.0
    rng = np.random.default_rng([seed, _STREAM])
    life = np.full(instance.stock.shape, _MEAN_LIFE[consumption] * horizon)
    if consumption == "uneven":
        life *= rng.lognormal(size=(len(instance.nodes), 1)) * rng.lognormal(size=len(instance.products))
    market, product = np.nonzero(instance.stock)
    lots = (instance.stock[market, product][:, np.newaxis] + np.arange(_MOST_LOTS)) // _MOST_LOTS
    after = rng.exponential(life[market, product][:, np.newaxis], lots.shape)
    offer, lot = np.nonzero((lots > 0) & (after <= _HORIZONS_COVERED * horizon))
    opening = instance.places.opens[instance.depot_positions].min()
    times = opening + after[offer, lot].round(max(3 - math.floor(math.log10(horizon)), 0))
    falls = (
        (instance.nodes[market[offer[row]]], instance.products[product[offer[row]]], times[row], units)
        for row, units in sorted(enumerate(lots[offer, lot]), key=lambda pair: times[pair[0]])
    )
    return Scenario(falls, name=f"{consumption}.{seed}")


def _touring_time(instance: Instance) -> float:
    here, left, total = instance.depot_position, ~instance.is_depot, float(instance.places.service.sum())
    while left.any():
        times = np.where(left, instance.times[here], np.inf)
        if times.min() < np.inf:
            here, total = int(times.argmin()), total + float(times.min())
        else:  # a dead end: go on from any other market
            here = int(left.argmax())
        left[here] = False
    return total / min(instance.fleet.vehicles, len(instance.markets))
