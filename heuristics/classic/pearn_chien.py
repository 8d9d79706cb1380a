"""Two variants of the generalized savings heuristic. The other variants are options of `trh` and `cah`."""

from collections.abc import Sequence

from heuristics.classic.gsh import first_market, most_often_cheapest
from heuristics.classic.steps.finishing import complete
from heuristics.classic.steps.moves import addition, best_addition, keep_best
from heuristics.classic.steps.tour import Tour
from mtpp.errors import InputError, real_number
from mtpp.plan.routes import Routes
from mtpp.problem.instance import Instance
from mtpp.solving.registry import ALL_FEATURES, method
from mtpp.solving.run import Run

SOURCE = "Pearn and Chien (1998), Computers and Operations Research 25, 879-885"
WEIGHTS = (1.0, 0.5, 0.75, 1.25, 1.5, 2.0)
_GRID = "the weights tried are 0.5 to 1.5 in steps of 0.25, and 2"


@method(
    "ps-gsh",
    title="Parameter-selection GSH",
    source=SOURCE,
    fidelity="after Pearn and Chien",
    choices=[_GRID],
    supports=ALL_FEATURES,
)
def parameter_selection(
    instance: Instance, run: Run, *, weights: Sequence[float] | float = WEIGHTS, finish: bool = True
) -> Routes | None:
    """Run GSH with saving(h) = weight x purchases saved - detour for each weight; keep the best tour."""
    tour = Tour(instance, run)
    return weighted_savings(tour, first_market(tour), weights, finish)


@method(
    "ts-gsh",
    title="Tie-selection GSH",
    source=SOURCE,
    fidelity="after Pearn and Chien",
    choices=[
        _GRID,
        "it builds on PS-GSH; weights=1 puts it on plain GSH",
        "nearest means the shortest round trip",
    ],
    supports=ALL_FEATURES,
)
def tie_selection(
    instance: Instance, run: Run, *, weights: Sequence[float] | float = WEIGHTS, finish: bool = True
) -> Routes | None:
    """Run PS-GSH, but of the markets that tie for the first place start at the one nearest the depot."""
    tour = Tour(instance, run)
    tied = most_often_cheapest(tour)
    return weighted_savings(tour, tied[tour.round_trips[tied].argmin()], weights, finish)


def weighted_savings(tour: Tour, first: int, weights: Sequence[float] | float, finish: bool) -> Routes | None:
    def grow(weight: float) -> None:
        tour.apply(addition(tour, first))
        while move := best_addition(tour, weight=weight):
            tour.apply(move)

    tour.run.details["weight"] = keep_best(tour, _checked(weights), grow)
    return complete(tour, finish)


def _checked(weights: object) -> list[float]:
    listed = weights if isinstance(weights, list | tuple) else [weights]
    checked = [real_number("Each of the weights", weight) for weight in listed]
    if not checked or not all(checked):
        raise InputError(f"weights must be one or more numbers above 0, not {weights!r}.")
    return checked
