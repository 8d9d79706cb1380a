"""Splits the demand into the units whose market is certain, and those that are left to choose."""

from typing import NamedTuple

import numpy as np

from mtpp.plan.price_ladder import surcharges
from mtpp.problem.instance import Instance
from mtpp.problem.validation import Floats, Ints


class OpenDemand(NamedTuple):
    """The purchases that are left to choose, by groups of products that have the same offers.

    Attributes
    ----------
    certain
        By node and product, the units that every plan buys there. Only markets that one vehicle at most
        may call at have any, so that whoever calls there takes them all.
    group
        The group of each product, or -1 where nothing of it is left.
    demand, supply, surcharge
        What is left, by group and by node and group.
    """

    certain: Ints
    group: Ints
    demand: Ints
    supply: Ints
    surcharge: Floats


def open_demand(instance: Instance) -> OpenDemand:
    spare = np.maximum(instance.supply.sum(axis=0) - instance.demand, 0)
    certain = np.maximum(instance.supply - spare, 0) * (instance.visit_limits == 1)[:, np.newaxis]
    demand = instance.demand - certain.sum(axis=0)
    supply = np.minimum(instance.supply - certain, demand)
    surcharge = np.where(supply > 0, surcharges(instance), np.inf)
    # Products with a limited stock stay apart.
    limited = ((supply > 0) & (supply < demand)).any(axis=0)
    groups: dict[object, int] = {}
    group = np.full(len(demand), -1)
    for product in np.flatnonzero(demand):
        key = product if limited[product] else surcharge[:, product].tobytes()
        group[product] = groups.setdefault(key, len(groups))
    (left,) = np.nonzero(demand)
    first = left[np.unique(group[left], return_index=True)[1]]
    wanted = np.bincount(group[left], demand[left]).astype(np.int64)
    stock = np.where(limited[first], supply[:, first], (supply[:, first] > 0) * wanted)
    return OpenDemand(certain, group, wanted, stock, np.where(stock > 0, surcharge[:, first], 0.0))
