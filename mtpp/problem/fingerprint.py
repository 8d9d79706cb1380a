"""The hash by which instances are compared, and by which stored results and sweeps recognise them."""

import hashlib
from typing import TYPE_CHECKING

import numpy as np

from mtpp.problem.fleet import BASIC_FIELDS, VehicleType

if TYPE_CHECKING:
    from mtpp.problem.instance import Instance


def fingerprint_of(instance: "Instance") -> str:
    """A further rule enters only where it is used, so that adding one changes no stored fingerprint."""
    fleet = instance.fleet
    basics = tuple(getattr(fleet, name) for name in BASIC_FIELDS)
    digest = hashlib.sha256(repr((instance.nodes, instance.products, basics, instance.budget)).encode())
    for array in (instance.travel, instance.prices, instance.stock, instance.demand):
        digest.update(np.ascontiguousarray(array).data)
    further = fleet.settings() | instance.places.used()
    if fleet.types:
        further["types"] = [
            {key: value for key, value in vars(kind).items() if value != getattr(VehicleType, key, None)}
            for kind in instance.vehicle_types
        ]
    if instance.has_own_times:
        further["times"] = instance.times
    for name in sorted(further.keys() - set(BASIC_FIELDS)):
        value = further[name]
        digest.update(name.encode())
        digest.update(value.tobytes() if isinstance(value, np.ndarray) else repr(value).encode())
    return digest.hexdigest()
