"""What a simulation returns."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mtpp.dynamic.scenario import Scenario
from mtpp.problem.clock import exceeds
from mtpp.problem.validation import Ints, Label
from mtpp.solving.result import Result


@dataclass(frozen=True, kw_only=True, repr=False)
class Outcome(Result):
    """The result of one policy in one scenario. Its routes hold the times at which they were driven.

    Only `hindsight` can be ``optimal``. Its `bound` is on the cost of the plans with the fewest unmet units.
    """

    scenario: Scenario

    @property
    def policy(self) -> str:
        return self.method

    @property
    def shortfall(self) -> dict[Label, int]:
        """The unmet units of each product that has any."""
        wanted = dict(zip(self.instance.products, self.instance.demand.tolist(), strict=True))
        for route in self.solution.routes if self.solution else ():
            for purchase in route.purchases:
                wanted[purchase.product] -= purchase.quantity
        return {product: units for product, units in wanted.items() if units}

    @property
    def unmet(self) -> int | None:
        """The unmet units in all; None where there is no plan."""
        return None if self.solution is None else sum(self.shortfall.values())

    def stock_at(self, time: float) -> Ints:
        """Return the stock, node by product, after all falls and purchases up to and at this time."""
        instance, falls = self.instance, self.scenario.on(self.instance)
        stock, past = instance.stock.copy(), falls.take(slice(falls.count_by(time)))
        np.subtract.at(stock, (past.market, past.product), past.units)
        column = {product: index for index, product in enumerate(instance.products)}
        for route in self.solution.routes if self.solution else ():
            for call in route.calls:
                for market, product, units, _ in () if exceeds(call.start, time) else call.purchases:
                    stock[instance.position[market], column[product]] -= units
        return stock.clip(0)

    def to_dict(self) -> dict[str, Any]:
        """Return the object that ``mtpp simulate --json`` prints."""
        shortfall = [{"product": product, "units": units} for product, units in self.shortfall.items()]
        own = {"policy": self.policy, "scenario": self.scenario.name, "unmet": self.unmet}
        return super().to_dict() | own | {"shortfall": shortfall}

    def __repr__(self) -> str:
        return f"{super().__repr__()}\n{self._unmet_words()}" if self.solution else super().__repr__()

    def _repr_html_(self) -> str:
        from html import escape

        return super()._repr_html_() + (f"<p>{escape(self._unmet_words())}</p>" if self.solution else "")

    def _unmet_words(self) -> str:
        items = [f"{units} of {product!r}" for product, units in self.shortfall.items()]
        listed = ", ".join(items[:8]) + ", ..." * (len(items) > 8)
        return f"{self.scenario.name}: " + (
            f"{self.unmet} unit(s) unmet ({listed})" if items else "all demand met"
        )
