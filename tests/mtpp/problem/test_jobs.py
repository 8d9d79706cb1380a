import io
from itertools import pairwise, product

import numpy as np
import pandas as pd
import pytest

import mtpp
from mtpp.sequencing import from_jobs

X = np.inf


@pytest.mark.parametrize("seed", range(8))
def test_the_best_tour_is_the_best_sequence_of_set_ups(seed):
    rng = np.random.default_rng(seed)
    changeover, processing = rng.integers(0, 30, (3, 3)) * (1 - np.eye(3)), rng.integers(0, 40, (3, 4))
    first, last = rng.integers(0, 30, (2, 3))
    best = min(
        first[walk[0]] + sum(changeover[a, b] for a, b in pairwise(walk)) + last[walk[-1]]
        + processing[list(walk)].min(axis=0).sum()
        for walk in product(range(3), repeat=7)
    )  # fmt: skip
    instance = from_jobs(changeover, processing, first=first, last=last)
    assert mtpp.solve(instance, "dp(over=products)").cost == best


def test_a_set_up_is_used_twice_only_where_that_is_allowed():
    hub, jobs = [[0, 1, 1], [1, 0, 50], [1, 50, 0]], [[X, X], [0, X], [X, 0]]
    costs = [
        mtpp.solve(from_jobs(hub, jobs, first=[0, 99, 99], revisit=flag), "dp").cost for flag in (True, False)
    ]
    assert costs == [3, 51]


def test_tables_are_matched_by_label():
    def table(text):
        return pd.read_csv(io.StringIO(text), index_col=0)

    changeover, processing = table(",20,10\n10,3,0\n20,0,8"), table(",tube,rod\n20,1,\n10,,2").fillna(X)
    result = mtpp.solve(from_jobs(changeover, processing, first=pd.Series({10: 1, 20: 5})), "dp")
    assert (result.cost, result.solution.routes[0].stops) == (7, ("idle", 10, 20, "idle"))
    with pytest.raises(mtpp.InputError, match="changeover has no row 20"):
        from_jobs(changeover.rename(index={20: 30}), processing)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"changeover": [[0, -1], [1, 0]]}, "changing from 1 to 2"),
        ({"changeover": [[0]]}, "changeover must have the shape"),
        ({"processing": [[1], [np.nan]]}, "set-up 2, the cost of job 1"),
        ({"first": [1, 2, 3]}, "first must have the shape"),
        ({"setups": ["idle", "b"]}, "No set-up may be called"),
    ],
)
def test_bad_input_is_refused_by_place(changes, words):
    with pytest.raises(mtpp.InputError, match=words):
        from_jobs(**{"changeover": [[0, 1], [1, 0]], "processing": [[1], [2]]} | changes)
