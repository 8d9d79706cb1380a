"""Sliders for the fleet, over a map that follows them."""

import dataclasses
import functools
import io
from typing import Any

import matplotlib.pyplot as plt

from mtpp.errors import MtppError
from mtpp.plots.maps import route_map
from mtpp.problem.instance import Instance
from mtpp.solving.chains import parse_recipe
from mtpp.solving.result import Result
from mtpp.solving.runner import checked_limits, solve

_CAPTIONS = {"max_visits": "λ (visits)"}
_SLIDER = {"continuous_update": False, "style": {"description_width": "9em"}, "layout": {"width": "28em"}}


class Explorer:
    """Sliders for the vehicles, their capacity and lambda; each change is solved and drawn.

    Show it as the last line of a cell. The map is an ordinary output, so it stays in a notebook that
    papermill executed, or that is read with no kernel.

    Parameters
    ----------
    method, time_limit, solver
        As in `mtpp.solve`, for each change.

    Attributes
    ----------
    sliders
        The widgets, by the fleet's fields ``vehicles``, ``capacity`` and ``max_visits``. A fleet that
        lists types has ``van count`` and ``van capacity`` for a type ``van``, in place of the first two.
    result
        The result that is on show; None where the method refused the fleet.
    """

    def __init__(
        self, instance: Instance, *, method: str = "exact", time_limit: float = 5, solver: str = "auto"
    ) -> None:
        import ipywidgets

        self.sliders = {
            name: ipywidgets.IntSlider(value, 1, top, description=_CAPTIONS.get(name, name), **_SLIDER)
            for name, (value, top) in _ranges(instance).items()
        }
        self._note = ipywidgets.Label()
        self._controls = ipywidgets.VBox([*self.sliders.values(), self._note])
        self._instance, self._outputs = instance, list[Any]()
        limits = checked_limits(time_limit=time_limit, solver=solver)
        self._solve = functools.lru_cache(maxsize=256)(
            functools.partial(solve, method=parse_recipe(method), progress=False, **limits)
        )
        self.result: Result | None = None
        self._refresh()
        for slider in self.sliders.values():
            slider.observe(self._refresh, "value")

    def _refresh(self, _change: Any = None) -> None:
        self._note.value = "Solving …"
        instance = self._instance
        try:
            instance = _with_values(instance, {name: slider.value for name, slider in self.sliders.items()})
            self.result = self._solve(instance)
        except MtppError as error:
            self.result, self._note.value = None, str(error)
            ax = route_map(instance, title=f"{_fleet_name(instance)}: not solved")
        else:
            ax = route_map(self.result, title=f"{_fleet_name(instance)}: {self.result.status}")
            self._note.value = ""
        picture = io.BytesIO()
        ax.figure.savefig(picture, format="png")  # type: ignore[union-attr]
        plt.close(ax.figure)  # type: ignore[arg-type]
        self._picture = {"image/png": picture.getvalue(), "text/plain": repr(self.result)}
        for output in self._outputs:
            output.update(self._picture, raw=True)

    def _ipython_display_(self) -> None:
        from IPython.display import display

        display(self._controls)
        self._outputs.append(display(self._picture, raw=True, display_id=True))


def _ranges(instance: Instance) -> dict[str, tuple[int, int]]:
    """Return the first and the largest value of each slider. The largest capacity is no limit."""
    fleet, units = instance.fleet, max(instance.total_demand + instance.total_returns, 1)
    most = max(fleet.vehicles, fleet.max_visits, min(6, len(instance.markets)))
    ranges: dict[str, tuple[int, int]] = {}
    for kind in instance.vehicle_types:
        count, capacity = (
            (f"{kind.name} count", f"{kind.name} capacity") if fleet.types else ("vehicles", "capacity")
        )
        ranges |= {count: (kind.count, most), capacity: (min(kind.capacity or units, units), units)}
    return ranges | {"max_visits": (fleet.max_visits, most)}


def _with_values(instance: Instance, values: dict[str, int]) -> Instance:
    if not instance.fleet.types:
        return instance.with_fleet(**values)
    types = [
        dataclasses.replace(
            kind, count=values[f"{kind.name} count"], capacity=values[f"{kind.name} capacity"]
        )
        for kind in instance.fleet.types
    ]
    return instance.with_fleet(types=types, max_visits=values["max_visits"])


def _fleet_name(instance: Instance) -> str:
    return ", ".join(f"{kind.count} x {kind.name}" for kind in instance.fleet.types) or str(instance.fleet)
