"""Every registered method on the tiny cases, on inputs that broke similar tools, and under a budget."""

import numpy as np
import oracle
import pytest

import mtpp
from mtpp.solving.registry import FEATURE_WORDS, FURTHER_RULES

X = np.inf
SAMPLED = {"exact", "paper"}  # their own tests cover all the tiny cases

each_method = pytest.mark.parametrize("entry", mtpp.methods(), ids=lambda entry: entry.name)


def solved(entry, instance):
    """Return the result, or None where the method refuses a feature that it does not declare."""
    if instance.features <= entry.supports:
        return mtpp.solve(instance, entry.name, iterations=None if entry.exact else 5, progress=False)
    with pytest.raises(mtpp.UnsupportedError, match=entry.name):
        mtpp.solve(instance, entry.name)
    return None


def assert_true(entry, result, optimum):
    """No false plan and no false proof; and from an exact method, a proof."""
    name = result.instance.name
    if result.solution is None:
        assert optimum is None or result.status == "unknown", name
    else:
        assert optimum is not None, name
        objective = mtpp.check(result.instance, result).objective
        assert objective >= optimum - 1e-6, name
        assert result.status == "feasible" or objective == pytest.approx(optimum, abs=1e-6), name
    assert not entry.exact or result.status in ("optimal", "infeasible"), name


@each_method
def test_the_tiny_cases(entry, tiny_cases):
    feasible = [case for case in tiny_cases if case[1] is not None]
    # On a case with no plan, a heuristic can only use up its patience.
    infeasible = [case for case in tiny_cases if case[1] is None][:: 1 if entry.exact else 7]
    found = []
    for instance, optimum in (feasible + infeasible)[:: 10 if entry.name in SAMPLED else 1]:
        if result := solved(entry, instance):
            assert_true(entry, result, optimum)
            found += [result.solution is not None] * (optimum is not None)
    assert np.mean(found) >= 0.98


def awkward_inputs():
    def case(name, travel, offers, **options):
        return mtpp.Instance(travel, [[X] * len(offers[0]), *offers], name=name, **options)

    def own(markets):
        return np.where(np.eye(markets), 1, X)

    ring = 50 + -49 * np.roll(np.eye(6), 1, axis=1) + 50 * np.roll(np.eye(6), -1, axis=1)
    detour, pair = [[0, 1, 100], [1, 0, 1], [100, 1, 0]], [[0, 1, 2], [1, 0, 2], [2, 2, 0]]
    triples = [(0, 0), (100, 0), (101, 0), (100, 1), (-100, 0), (-101, 0), (-100, 1)]
    dear = oracle.random_instance(3, vehicles=1, markets=6, real=False)
    return [
        case("one market", None, [[0.5]], coordinates=[(0, 0), (1, 1)]),
        case("a stop with no purchase", detour, [[X], [0]]),
        case("shortest paths", detour, [[X], [0]], shortest_paths=True),
        case("one-way ring", ring, own(5)),
        case("shared spots", None, own(3) - 1, coordinates=[(0, 0), (0, 0), (3, 4), (3, 4)]),
        case("everything free", np.zeros((4, 4)), own(3) - 1, fleet=mtpp.Fleet(vehicles=2, capacity=2)),
        case("cut off", [[0, 1, X, X], [X, 0, 1, X], [1, X, 0, X], [X, X, X, 0]], [[X], [5], [0]]),
        case("dead end", [[0, 1, X], [1, 0, 1], [X, 1, 0]], [[9], [0]]),
        case("short stock", pair, [[1], [1]], demand=[10], stock=[[0], [3], [4]]),
        case("unsold", pair, [[1, X], [1, X]]),
        case("small vehicles", pair, [[1], [1]], demand=[6], fleet=mtpp.Fleet(vehicles=2, capacity=2)),
        case("many vehicles", pair, [[1], [1]], fleet=mtpp.Fleet(vehicles=3)),
        case("nothing wanted", pair, [[1, X], [1, X]], demand=[0, 0]),
        case("two far triples", None, own(6), coordinates=triples),
        case("dear", dear.travel, dear.prices[1:] + 1e6),
    ]


@pytest.fixture(scope="module")
def awkward():
    return [(instance, oracle.optimum(instance)) for instance in awkward_inputs()]


@each_method
def test_the_awkward_inputs(entry, awkward):
    for instance, optimum in awkward:
        if result := solved(entry, instance):
            assert_true(entry, result, optimum)
            assert (result.solution is None) == (optimum is None), instance.name
            assert optimum is not None or result.status == "infeasible", instance.name


@pytest.fixture(scope="module")
def budgeted():
    """Cases whose budget rules out the plan with the least travel."""
    cases = [oracle.random_instance(seed, vehicles=1 + seed % 2) for seed in range(16)]
    cases = [case.with_budget(front[1][1]) for case in cases if len(front := oracle.front(case)) > 1]
    assert len(cases) > 3
    return [(case, oracle.optimum(case)) for case in cases]


@each_method
def test_a_budget_is_honoured_or_refused(entry, budgeted):
    for instance, optimum in budgeted:
        if result := solved(entry, instance):
            assert_true(entry, result, optimum)
            assert result.solution.purchase_cost <= instance.budget + 1e-9


@pytest.mark.parametrize("entry", [e for e in mtpp.methods() if not e.exact], ids=lambda entry: entry.name)
def test_every_heuristic_finds_a_plan_under_the_further_rules(entry, rule_cases):
    feasible = [case for case in rule_cases if case[1] is not None]
    iterations = 3000 if entry.name == "search" else 3  # its iterations are far smaller
    # Each method takes another sample, so that together they cover all cases.
    for instance, optimum in feasible[mtpp.methods().index(entry) % 12 :: 12]:
        result = mtpp.solve(instance, entry.name, iterations=iterations, target=optimum, progress=False)
        assert result.status == "feasible", instance.name
        assert_true(entry, result, optimum)


@pytest.mark.parametrize("name", ["dp", "lexicographic", "branch-and-bound"])
def test_a_small_exact_method_names_each_rule_that_it_refuses(name, rule_cases):
    for instance, optimum in rule_cases[::5]:
        if rules := instance.features & FURTHER_RULES:
            with pytest.raises(mtpp.UnsupportedError, match=name) as refusal:
                mtpp.solve(instance, name)
            assert all(FEATURE_WORDS[rule] in str(refusal.value) for rule in rules)
        elif instance.fleet.vehicles == 1:
            assert mtpp.solve(instance, name).cost == pytest.approx(optimum)


def test_a_users_method_says_which_vehicle_drives_and_where_it_ends():
    types = [mtpp.VehicleType("van", depot="West"), mtpp.VehicleType("bike", depot="East", rate=2)]
    instance = mtpp.Instance(
        prices=[[X, X], [1, X], [X, 1], [X, X]],
        coordinates=[(0, 0), (1, 0), (2, 0), (3, 0)],
        nodes=["West", "Mill", "Farm", "East"],
        fleet=mtpp.Fleet(types=types, destination="any"),
    )
    plan = [{"vehicle": "van", "stops": ["Mill", "East"]}, {"vehicle": "bike", "stops": ["Farm", "West"]}]
    mtpp.method("crossing", supports=instance.features)(lambda instance, run: plan)
    result = mtpp.solve(instance, "crossing")
    assert [route.stops for route in result.solution.routes] == [
        ("West", "Mill", "East"),
        ("East", "Farm", "West"),
    ]
    assert result.cost == 3 + 2 * 3 + 2
    assert mtpp.solve(instance, "crossing+dropopt").cost == 2 + 2 * 2 + 2
