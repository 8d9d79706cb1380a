"""A Pareto front of travel against purchases."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, overload

from mtpp.plan.solution import shown
from mtpp.problem.instance import Instance
from mtpp.solving.result import Result

if TYPE_CHECKING:
    import pandas as pd


class Point(NamedTuple):
    """The two objectives of a plan. `travel` includes the fixed costs and the charges for calls."""

    travel: float
    purchases: float


@dataclass(frozen=True, repr=False)
class Front(Sequence[Result]):
    """Plans of which none beats another in both travel and purchases, by rising travel.

    Each is the result for the instance with its own purchases as the budget. `complete` means proved to
    hold every non-dominated pair; otherwise `reason` says why not.
    """

    instance: Instance
    results: tuple[Result, ...]
    complete: bool
    reason: str | None
    seconds: float

    @property
    def points(self) -> list[Point]:
        return [point_of(result) for result in self.results]

    @property
    def least_total(self) -> Result | None:
        """The plan with the least travel plus purchases."""
        return min(self.results, key=lambda result: sum(point_of(result)), default=None)

    def hypervolume(self, reference: tuple[float, float]) -> float:
        """Return the area that the front dominates, up to the (travel, purchases) pair `reference`."""
        area, (farthest, ceiling) = 0.0, reference
        for travel, purchases in self.points:
            if travel < farthest and purchases < ceiling:
                area += (farthest - travel) * (ceiling - purchases)
                ceiling = purchases
        return area

    def table(self) -> "pd.DataFrame":
        """Return one row for each plan."""
        import pandas as pd

        columns = ["objective", "travel_cost", "fixed_cost", "visit_cost", "purchase_cost", "cost", "status"]
        return pd.DataFrame([[getattr(result, name) for name in columns] for result in self], columns=columns)

    def to_list(self) -> list[dict[str, Any]]:
        """Return the list that ``mtpp pareto --json`` prints."""
        about = {"front_complete": self.complete, "front_reason": self.reason}
        return [result.to_dict() | about for result in self.results]

    @overload
    def __getitem__(self, index: int) -> Result: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Result]: ...
    def __getitem__(self, index: int | slice) -> Result | Sequence[Result]:
        return self.results[index]

    def __len__(self) -> int:
        return len(self.results)

    def __repr__(self) -> str:
        state = "complete" if self.complete else "incomplete"
        lines = [repr(self.instance), f"{state} front of {len(self)} plan(s) in {self.seconds:.3g} s"]
        lines += [self.reason] if self.reason else []
        travel = "travel+charges" if "charges" in self.instance.features else "travel+fixed"
        lines += [f"{travel:>14}{'purchases':>14}{'total':>14}"] if self.results else []
        least = self.least_total
        for result, point in zip(self.results, self.points, strict=True):
            mark = "  least total" if result is least else ""
            lines.append("".join(f"{shown(value):>14}" for value in (*point, sum(point))) + mark)
        return "\n".join(lines)


def point_of(result: Result) -> Point:
    """Return the two objectives of a result that has a plan."""
    assert result.solution is not None
    plan = result.solution
    return Point(plan.travel_cost + plan.fixed_cost + plan.visit_cost, plan.purchase_cost)
