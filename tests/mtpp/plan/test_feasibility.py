import math

import numpy as np
import oracle
import pytest

import mtpp
from mtpp.plan.feasibility import evident_infeasibility

NO = math.inf


def shops(prices=((1, 1), (2, 2)), travel=None, **more):
    travel = np.ones((3, 3)) if travel is None else travel
    return mtpp.Instance(
        travel, [(NO, NO), *prices], nodes=["home", "a", "b"], products=["tea", "salt"], **more
    )


@pytest.mark.parametrize(
    ("instance", "words"),
    [
        (shops(demand=[10, 1], stock=[[0, 0], [3, 1], [4, 1]]), "'tea' is 10, and all markets hold 7"),
        (shops([(1, NO), (1, NO)]), "No market sells product 'salt'"),
        (
            shops(demand=[3, 3]).with_fleet(vehicles=2, capacity=2),
            "6 units, and 2 vehicle(s) of capacity 2 carry 4",
        ),
        (shops().with_fleet(vehicles=3), "All 3 vehicle(s) must go out"),
        (
            shops([(1, NO), (1, 1)], [[0, 1, 1], [1, 0, 1], [NO, NO, 0]]),
            "no roads lead to market 'b' and back",
        ),
        (shops(demand=[2, 3], budget=4), "cheapest possible purchases cost 5, and the budget is 4"),
    ],
)
def test_solve_names_the_shortfall(instance, words):
    result = mtpp.solve(instance)
    assert (result.status, result.cost) == ("infeasible", None)
    assert words in result.reason


def test_no_instance_with_a_plan_is_called_infeasible():
    refused = [case for case in map(oracle.random_instance, range(300)) if evident_infeasibility(case)]
    assert len(refused) > 20
    assert all(oracle.optimum(case) is None for case in refused)
