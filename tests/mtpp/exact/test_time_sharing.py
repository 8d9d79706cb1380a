"""How `exact` spends its time, on a clock that only the test's own models and search move."""

import math

import pytest

import mtpp
from mtpp.exact.columns.branch_and_price import RouteTree
from mtpp.exact.model_comparison import relaxation_bound
from mtpp.exact.primal import PrimalHeuristics
from mtpp.exact.proof import Proof
from mtpp.exact.time_sharing import Candidate, share_time
from mtpp.solvers.backend import Stopped, stop_if_due
from mtpp.solving.run import Run

STEP, LIMIT, BEST = 0.05, 60, 1000.0


class ClockedRun(Run):
    seconds = searched = 0.0

    def delegate(self, method, *, time_limit, **_):
        spent = min(time_limit, self.remaining, STEP if "stall" in method else math.inf)
        self.seconds, self.searched = self.seconds + spent, self.searched + spent
        self.best_objective = BEST


class SlowModel:
    """Has a weak bound until its root is solved, and never completes the proof."""

    def __init__(self, run, *, first_bound, root_bound, root_seconds, seconds_for_a_root):
        self.run, self.bound, self.seconds_for_a_root = run, first_bound, seconds_for_a_root
        self.root_bound, self.root_seconds = root_bound, root_seconds
        self.seconds, self.root_solved_at = 0.0, None

    def work(self, pause, until):
        while self.seconds < until:
            stop_if_due(self.run)
            self.run.seconds, self.seconds = self.run.seconds + STEP, self.seconds + STEP
            if pause():
                return False
        return True

    def solve_root(self, pause):
        if self.work(pause, self.root_seconds):
            self.bound, self.root_solved_at = self.root_bound, self.run.seconds
        return False

    def search(self, _, pause):
        return self.work(pause, math.inf)


def shared(**second):
    run = ClockedRun(mtpp.generate(nodes=20, vehicles=2, seed=1), time_limit=LIMIT)
    cuts = SlowModel(run, first_bound=900, root_bound=980, root_seconds=2, seconds_for_a_root=1)
    routes = SlowModel(run, first_bound=0, **second)
    heuristics = PrimalHeuristics(run, True)
    heuristics.start()
    with pytest.raises(Stopped):
        share_time([Candidate(lambda: cuts), Candidate(lambda: routes)], Proof(run), heuristics)
    return run, cuts, routes


def test_a_model_that_never_has_a_bound_holds_up_neither_the_other_nor_the_search():
    run, cuts, routes = shared(root_bound=0, root_seconds=math.inf, seconds_for_a_root=1)
    assert cuts.root_solved_at < 2 * cuts.root_seconds
    assert routes.seconds < LIMIT / 7
    assert run.searched == pytest.approx(LIMIT / 5, abs=2 * STEP)


@pytest.mark.parametrize("root_bound", [950, 995])
def test_the_better_root_gets_most_of_the_time(root_bound):
    _, cuts, routes = shared(root_bound=root_bound, root_seconds=5, seconds_for_a_root=12)
    better, worse = sorted([cuts, routes], key=lambda model: -model.bound)
    assert routes.root_solved_at < LIMIT / 3
    assert better.seconds > 4 * worse.seconds


def test_the_cut_models_root_bound_is_there_before_any_route_is_priced(monkeypatch):
    """The run ends, as at a time limit, at the moment that the route master would begin."""
    instance = mtpp.generate(nodes=12, seed=2).with_fleet(vehicles=3, capacity=4)

    def stop(*_):
        raise Stopped

    monkeypatch.setattr(RouteTree, "solve_root", stop)
    monkeypatch.setattr("mtpp.exact.cuts.branch_and_cut.CutSearch.search", lambda *_: False)
    result = mtpp.solve(instance, solver="highs")
    assert result.bound >= 0.995 * relaxation_bound(instance, model="exact", solver="highs")


def test_there_is_a_bound_where_no_model_is_built(monkeypatch):
    monkeypatch.setattr("mtpp.exact.engine.MAX_NODES", 0)
    free_goods = [[math.inf, math.inf], [0, math.inf], [math.inf, 0]]
    result = mtpp.solve(mtpp.Instance([[0, 4, 9], [4, 0, 5], [9, 5, 0]], free_goods), time_limit=1)
    assert (result.status, result.cost, result.bound) == ("feasible", 18, 4 + 5)
