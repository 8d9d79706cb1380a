import signal
import types

import pytest

import mtpp
from mtpp.solving import interrupts

EXAMPLE = mtpp.paper_example()
CALLS = {
    "solve": lambda: mtpp.solve(EXAMPLE, "stopped").interrupted,
    "compare": lambda: mtpp.compare(EXAMPLE, "stopped").attrs["interrupted"],
    "pareto": lambda: "interrupted" in mtpp.pareto(EXAMPLE, method="stopped").reason,
}


@pytest.fixture
def clock(monkeypatch):
    @mtpp.method("stopped", supports=["fleet", "budget"])
    def stopped(instance, run):
        run.offer([[5], [6]])
        signal.raise_signal(signal.SIGINT)

    clock = types.SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    monkeypatch.setattr(interrupts, "time", clock)
    return clock


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_a_second_ctrl_c_soon_after_the_first_ends_the_users_loop(call, clock, capsys):
    finished = []
    with pytest.raises(KeyboardInterrupt):
        for clock.now in (0, 10, 11, 20):
            finished.append((clock.now, call()))
    assert finished == [(0, True), (10, True)]
    assert "Another Ctrl-C within 2 s" in capsys.readouterr().err
    assert mtpp.solve(EXAMPLE, "gsh").cost and call()


def test_a_ctrl_c_while_the_first_is_being_handled_is_raised():
    @mtpp.method("slow-to-stop")
    def slow_to_stop(instance, run):
        try:
            signal.raise_signal(signal.SIGINT)
        finally:
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        mtpp.solve(EXAMPLE, "slow-to-stop")
