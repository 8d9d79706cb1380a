import naive
import numpy as np
import pytest

from heuristics.classic.steps.routing import Layout, edited


@pytest.mark.parametrize("seed", [0, 1])
def test_every_move_saves_and_shifts_what_it_says(seed):
    case, routes = naive.random_case(seed), [[3, 1, 4, 9], [], [5], [2, 6, 7]]
    layout, units = Layout(routes, case.travel, case.is_symmetric), np.arange(12.0)
    for place in layout.tail.nonzero()[0]:
        savings, vehicle = layout.savings(place), layout.vehicle[place]
        shifts = layout.shifts(place, layout.loading(units))
        ranked = np.argsort(-savings, axis=None, kind="stable")
        edits = list(layout.best_edits(place, savings, above=-np.inf))
        assert len(edits) > 20
        for move, (saving, edit) in zip(ranked, edits, strict=False):
            after = edited(routes, edit)
            assert sorted(stop for route in after for stop in route) == [1, 2, 3, 4, 5, 6, 7, 9]
            assert saving == sum(
                naive.length(case, a) - naive.length(case, b) for a, b in zip(routes, after, strict=True)
            )
            assert shifts.flat[move] == sum(routes[vehicle]) - sum(after[vehicle])
