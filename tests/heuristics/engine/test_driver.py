"""The stopping rules of the shared loops."""

import itertools

import mtpp
from heuristics.engine import driver
from heuristics.engine.driver import rounds, slices
from mtpp.plan.routes import Routes
from mtpp.solving.run import Run


def run_with(**limits):
    return Run(mtpp.paper_example(), **limits)


def test_the_default_stall_applies_only_where_nothing_else_limits_the_run():
    assert len(list(rounds(run_with(), default_stall=5))) == 5
    assert len(list(rounds(run_with(iterations=20), default_stall=5))) == 20
    assert len(list(rounds(run_with(iterations=20), stall=7, default_stall=5))) == 7


def test_a_better_plan_restarts_the_stall_and_the_target_ends_the_loop():
    for target, length in ((None, 9), (165, 4)):
        run = run_with(target=target)
        for iteration in rounds(run, default_stall=5):
            if iteration == 3:
                run.offer(Routes([[4], [5]]))
        assert run.details["iterations"] == length


def test_a_run_without_limits_ends_at_the_default_time(monkeypatch):
    monkeypatch.setattr(driver, "DEFAULT_SECONDS", -1.0)
    assert list(rounds(run_with(), default_stall=5)) == []
    assert list(slices(run_with())) == [1]
    assert list(slices(run_with(iterations=9)))[-1] == 9


def test_slices_rise_to_the_iteration_limit():
    ends = list(slices(run_with(iterations=1000)))
    assert (ends[0], ends[-1]) == (1, 1000)
    assert all(earlier < later for earlier, later in itertools.pairwise(ends))
