"""The mechanism that names each metaheuristic, seen at work."""

import itertools
import math

import numpy as np
import pytest

import mtpp
from heuristics.meta import ants, boctor, ga, local_search, mansini_tocchella, pso, transgenetic, voss_search
from heuristics.meta.common import Walk, compiled_moves, first_plan, grand_tour, outside
from mtpp.plan.routes import Routes
from mtpp.solving.run import Run

X = np.inf
TOWN = mtpp.generate("class3", nodes=30, products=30, seed=2)


def moves_of(instance):
    return compiled_moves(Run(instance))


def visited(plan):
    return set(plan.markets.tolist())


def spy(monkeypatch, owner, name):
    """Return a list that receives the arguments and the answer of every call of a function."""
    calls, function = [], getattr(owner, name)

    def spying(*arguments, **options):
        calls.append((*arguments, answer := function(*arguments, **options)))
        return answer

    monkeypatch.setattr(owner, name, spying)
    return calls


@pytest.fixture
def optimum():
    """A local optimum of the town."""
    return first_plan(moves_of(TOWN)).descend()


@pytest.fixture
def two_pairs():
    """A plan through markets 1 and 2, which the nearer 3 and 4 can replace together."""
    prices = [[X] * 4, [0, 0, X, X], [X, X, 0, 0], [0, X, 0, X], [X, 0, X, 0]]
    instance = mtpp.Instance(None, prices, coordinates=[(0, 0), (10, 0), (10, 1), (-5, 0), (-5, 1)])
    return moves_of(instance).plan([[1, 2]])


def test_reverse_elimination_forbids_exactly_the_ways_back():
    rng, memory, history = np.random.default_rng(0), voss_search.ReverseElimination(), [frozenset()]
    all_flips = [frozenset(flips) for size in (1, 2) for flips in itertools.combinations(range(6), size)]
    for number in rng.integers(len(all_flips), size=30):
        memory.note(all_flips[number])
        history.append(history[-1] ^ all_flips[number])
        assert all(memory.forbids(flips) == (history[-1] ^ flips in history) for flips in all_flips)


def test_the_last_flip_of_a_cancellation_sequence_is_tabu_until_it_expires():
    memory = voss_search.CancellationSequences(tenure=4)

    def tabu_after(*markets):
        for market in markets:
            memory.note(frozenset([market]))
        return {market for market in range(10) if memory.forbids(frozenset([market]))}

    assert 2 not in tabu_after(1, 2, 3, 1)  # 2 and 3 lie between the flip of 1 and its reversal
    assert 2 in tabu_after(3)
    assert 2 not in tabu_after(7, 8)


@pytest.mark.parametrize("memory", ["rem", "csm", "both"])
def test_tabu_climbs_out_of_a_local_optimum_and_does_not_fall_back(memory, monkeypatch):
    start = mtpp.solve(TOWN, "search", iterations=2000)
    steps = spy(monkeypatch, voss_search, "_intensified")
    swings = spy(monkeypatch, voss_search, "_oscillate")
    mtpp.solve(TOWN, f"tabu(memory={memory},candidates=30)", start=start, iterations=8)
    plans = [plan for _, plan in steps]
    sets = [frozenset(visited(plan)) for plan in plans]
    assert all(len(set(sets[step : step + 3])) == 3 for step in range(6))
    assert memory == "csm" or len(set(sets)) == 8  # cancellation sequences alone let some long cycles through
    assert max(plan.value for plan in plans) > start.cost
    assert not swings
    mtpp.solve(TOWN, f"tabu(memory={memory},oscillation=2)", start=start, iterations=12)
    assert swings


def test_annealing_accepts_a_rise_with_the_boltzmann_probability(two_pairs, monkeypatch):
    worse = two_pairs.add(3)
    monkeypatch.setattr(voss_search, "_random_neighbour", lambda plan: worse)
    for factor in (0.1, 1, 4):
        temperature = factor * (worse.value - two_pairs.value)
        accepted = [voss_search.metropolis(two_pairs, temperature) is worse for _ in range(2000)]
        assert np.mean(accepted) == pytest.approx(math.exp(-1 / factor), abs=0.04)


def test_annealing_cools_and_reheats(monkeypatch):
    calls = spy(monkeypatch, voss_search, "metropolis")
    mtpp.solve(TOWN, "annealing(cooling=0.25,trials=1)", iterations=5)
    temperatures = np.array([temperature for _, temperature, _ in calls])
    assert temperatures / temperatures[0] == pytest.approx([1, 1 / 4, 1 / 16, 1 / 64, 1])


def test_the_perturbations_take_two_markets_out_and_leave_a_whole_plan():
    moves = moves_of(mtpp.generate(nodes=30, seed=1))
    plan = moves.plan([range(1, 9)])
    for _ in range(10):
        dropped, exchanged = boctor.double_drop(plan), boctor.double_exchange(plan)
        first, second = sorted(visited(plan) - visited(exchanged))
        assert second == first + 1 and visited(exchanged) - visited(plan)
        assert len(visited(plan) - visited(dropped)) == 2
        assert dropped.feasible and exchanged.feasible


def test_a_stronger_perturbation_takes_all_its_pairs_out_at_once():
    plan = moves_of(mtpp.generate(nodes=30, seed=1)).plan([range(1, 9)])
    for perturb in boctor.double_drop, boctor.double_exchange:
        assert len(visited(plan) - visited(perturb(plan, 3))) == 6


def test_the_neighbourhoods_of_vns_grow_with_the_plan():
    plan = moves_of(mtpp.generate(nodes=80, products=10, seed=1)).plan([range(1, 61)])
    gone = np.isin(plan.markets, mansini_tocchella.random_neighbour(plan, 4).markets, invert=True)
    assert gone.sum() == 12
    assert (gone != np.roll(gone, 1)).sum() == 2, "they are one path"


@pytest.mark.parametrize(
    ("name", "used"),
    [("uph1", [True, False, False]), ("uph2", [False, True, False]), ("cph", [True, True, True])],
)
def test_each_perturbation_heuristic_has_its_own_procedures(name, used, monkeypatch):
    calls = [
        spy(monkeypatch, boctor, part) for part in ("double_drop", "double_exchange", "descend_by_pairs")
    ]
    mtpp.solve(TOWN, name, iterations=5)
    assert [bool(made) for made in calls] == used


def test_paths_are_exchanged_from_long_to_short(two_pairs, monkeypatch):
    calls = spy(monkeypatch, local_search, "drop_and_refill")
    assert visited(local_search.exchange_paths(two_pairs, 4)) == {3, 4}
    assert [sorted(path) for _, path, _ in calls[:2]] == [[1, 2], [3, 4]]
    assert [len(path) for _, path, _ in calls[2:]] == [1, 1]


def test_a_larger_shake_inserts_more_markets(optimum):
    small, large = (visited(local_search.shake(optimum, growth)) - visited(optimum) for growth in (0, 1))
    assert 0 < len(small) < len(large)


def test_a_walk_follows_near_plans_and_starts_afresh_when_stuck(two_pairs):
    worse = two_pairs.add(3)
    strict, lenient = Walk(two_pairs, 0.01, patience=2), Walk(two_pairs, 1.0, patience=2)
    strict.consider(worse)
    lenient.consider(worse)
    assert (strict.plan, lenient.plan) == (two_pairs, worse)
    strict.consider(worse)
    assert strict.plan not in (two_pairs, worse) and strict.plan.feasible


def test_money_freed_at_a_near_market_pays_for_dropping_a_far_one():
    prices = [[X, X], [10, 10], [5, X], [X, 5]]
    instance = mtpp.Instance(None, prices, coordinates=[(0, 0), (1, 0), (50, 0), (0, 2)]).with_budget(15)
    plan = moves_of(instance).plan([[1, 2]])
    assert plan.feasible and not plan.drop(2).feasible and plan.add(3).value > plan.value
    traded = mansini_tocchella.trade_slack(plan)
    assert traded.feasible and visited(traded) == {1, 3}


def test_vns_widens_after_a_failure_and_narrows_after_a_success(monkeypatch):
    calls = spy(monkeypatch, mansini_tocchella, "random_neighbour")
    town = mtpp.generate("class3", nodes=100, products=100, seed=1)
    mtpp.solve(town, "vns(neighbourhoods=4,restart=none)", iterations=60)
    successes = 0
    for (plan, k, _), (next_plan, next_k, _) in itertools.pairwise(calls):
        assert next_plan.value <= plan.value
        assert next_k == (k % 4 + 1 if next_plan is plan else 1)
        successes += next_plan is not plan
    assert 0 < successes < 59


@pytest.mark.parametrize("kind", ["class3", "class4", "asymmetric"])
def test_dropstar_finds_the_best_subsequence(kind):
    for seed in range(3):
        instance = mtpp.generate(kind, nodes=9, products=5, seed=seed)
        order = np.random.default_rng(seed).permutation(range(1, 9))
        subsequences = (part for size in range(1, 9) for part in itertools.combinations(order, size))
        best = min(Run(instance).objective(Routes([part])) for part in subsequences)
        assert ants.dropstar(moves_of(instance).plan([order]), labels=256).objective == pytest.approx(best)


def test_ants_follow_the_pheromone(optimum):
    terrain, ant = ants.Terrain(optimum.moves), ants.Ant(np.array([3.0, 0, 0, 0]))
    level = ants.Level(np.full(TOWN.travel.shape, 0.03))

    def share_on_the_trail():
        return np.mean([np.isin(terrain.walk(ant, level).markets, optimum.markets).mean() for _ in range(20)])

    assert share_on_the_trail() < 0.6
    level.reinforce(optimum, evaporation=1.0)
    assert share_on_the_trail() > 0.95


def test_fruitless_ants_are_replaced_and_fruitless_levels_deleted(monkeypatch):
    walks = spy(monkeypatch, ants.Terrain, "walk")
    mtpp.solve(mtpp.paper_example(), "ants(colony=25,levels=3)", iterations=24)
    assert len({id(level) for _, _, level, _ in walks[:75]}) == 3
    assert len({id(level) for _, _, level, _ in walks[-75:]}) == 2
    characters = np.array([ant.character for _, ant, _, _ in walks[-25:]])
    assert np.all(characters.max(axis=0) / characters.min(axis=0) < 2)  # all are near copies of one


def test_a_plasmid_brings_its_fragment_and_a_transposon_removes_its_segment(two_pairs):
    assert visited(transgenetic.plasmid(two_pairs, np.array([3, 4]))) == {3, 4}
    assert visited(transgenetic.transposon(two_pairs, np.array([1, 2]))) == {3, 4}


def test_plasmids_give_way_to_transposons(monkeypatch):
    attacks = []
    for vector in ("plasmid", "transposon"):
        monkeypatch.setattr(transgenetic, vector, lambda plan, _, name=vector: attacks.append(name) or plan)
    mtpp.solve(TOWN, "transgenetic(population=10,epoch=20)", iterations=20)
    assert attacks[:50].count("plasmid") > 35 and attacks[-50:].count("transposon") > 35


def test_a_child_inherits_whole_routes_of_both_parents():
    moves = moves_of(TOWN.with_fleet(vehicles=3))
    mother, father = moves.plan([[1, 2], [3, 4], [5, 6]]), moves.plan([[7, 8], [9, 10], [11, 12]])
    for _ in range(10):
        routes = set(ga.crossover(mother, father).routes)
        assert len(routes) == 3 and routes <= {*mother.routes, *father.routes}
        assert routes & set(mother.routes) and routes & set(father.routes)


def test_the_best_survive_and_clones_do_not(two_pairs):
    better, clone, worse = (two_pairs.moves.plan([route]) for route in ([3, 4], [3, 4], [1, 2, 3]))
    kept = ga.survivors([worse, better, two_pairs, clone], 2)
    assert [visited(plan) for plan in kept] == [{3, 4}, {1, 2}]


def test_a_position_decodes_to_the_plan_that_it_encodes():
    moves = moves_of(TOWN.with_fleet(vehicles=3, max_visits=2))
    space, plan = pso.Space(moves), moves.plan([[1, 2, 3], [3, 4], [5]])
    assert sorted(map(sorted, space.decode(space.encode(plan)).routes)) == [[1, 2, 3], [3, 4], [5]]


def test_a_particle_flies_to_its_guide(optimum):
    space, rng = pso.Space(optimum.moves), np.random.default_rng(0)
    guide = space.encode(optimum)
    particle = pso.Particle(1 - guide, np.zeros(guide.shape), optimum, guide)
    assert visited(space.decode(particle.position)) == set(outside(optimum))
    for _ in range(10):
        particle.fly(guide, 0.6, 1.5, rng)
    assert visited(space.decode(particle.position)) == visited(optimum)


def test_the_grand_tour_has_every_market_once():
    assert sorted(grand_tour(moves_of(TOWN))) == list(range(1, 30))
