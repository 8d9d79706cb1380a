"""Bontoux and Feillet's ant colony: ants of different characters, levels of pheromone, and Dropstar."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from heuristics.meta.common import (
    beats,
    by_value,
    compiled_moves,
    first_plan,
    fraction,
    improve,
    in_time,
    iterations,
    with_markets,
)
from mtpp.errors import whole_number
from mtpp.plan.routes import Routes
from mtpp.problem.instance import Instance
from mtpp.problem.places import NO_MARKET
from mtpp.solving.registry import ALL_FEATURES, method
from mtpp.solving.run import Run

if TYPE_CHECKING:
    from heuristics.engine.plan import Moves, Plan

_ANT_POINTS, _REWARD, _LEVEL_POINTS, _FEWEST_LEVELS = 10, 50, 100, 2
_CHARACTER = np.array([2.0, 2.0, 2.0, 1.0])  # typical powers of pheromone, nearness, supply and low prices
_LEAST_PHEROMONE = 0.03  # pheromone lies between this and 1
_LONGEST_SKIP = 8


@dataclass
class Ant:
    character: np.ndarray
    points: int = _ANT_POINTS


@dataclass(eq=False)
class Level:
    """One layer of pheromone, and the best plan found on it."""

    pheromone: np.ndarray
    best: "Plan | None" = None
    points: int = _LEVEL_POINTS

    def reinforce(self, plan: "Plan", evaporation: float) -> None:
        """Evaporate the pheromone, and lay more on the legs of this level's best plan."""
        self.best = min(plan, self.best or plan, key=by_value)
        here, there = self.best.stops, np.roll(self.best.stops, -1)
        laid = np.full_like(self.pheromone, _LEAST_PHEROMONE)
        laid[here, there] = 1.0
        if plan.moves.problem.symmetric:
            laid[there, here] = 1.0
        self.pheromone += evaporation * (laid - self.pheromone)


@method(
    "ants",
    title="Ant colony with Dropstar",
    source="Bontoux and Feillet (2008), Computers and Operations Research 35, 628-637",
    fidelity="after Bontoux and Feillet",
    choices=[
        "an ant's four parameters are the powers of pheromone, nearness, missing products and low prices",
        "an ant is never stopped on its way: it loses a point when its finished plan is no new best",
        "the ants of one iteration walk on one level, and the levels take turns",
        "an ant moves the vehicles in turn, and its plan is improved by the shared descent",
        "Dropstar works on the union of the iteration's best plan and the level's best plan",
        "Dropstar ranks its labels by the cost with all later stops kept, so stocks and fleets are covered",
    ],
    takes_start=True,
    supports=ALL_FEATURES,
)
def ants(
    instance: Instance,
    run: Run,
    *,
    colony: int = 8,
    levels: int = 5,
    evaporation: float = 0.2,
    labels: int = 2,
    stall: int | None = None,
) -> Routes | None:
    """Let ants build plans along trails of pheromone, and cut the best down to its best subsequence.

    Parameters
    ----------
    colony
        The number of ants. Each walks once in an iteration.
    levels
        The layers of pheromone at the start. Those that find no new best are deleted, down to two.
    evaporation
        The share of a level's pheromone that is renewed in an iteration.
    labels
        The partial tours that Dropstar keeps for each stop.
    stall
        Stop after this many iterations without a better plan.
    """
    whole_number("The option colony of ants", colony, minimum=1, maximum=10_000)
    whole_number("The option levels of ants", levels, minimum=1, maximum=100)
    fraction("The option evaporation of ants", evaporation)
    whole_number("The option labels of ants", labels, minimum=1)
    moves = compiled_moves(run)
    best, terrain = first_plan(moves), Terrain(moves)
    swarm = [Ant(_CHARACTER * run.rng.uniform(0.3, 1.7, 4)) for _ in range(colony)]
    layers = [
        Level(np.full(instance.travel.shape, _LEAST_PHEROMONE, dtype=np.float32)) for _ in range(levels)
    ]
    layers[0].best, best_character = best, swarm[0].character
    for iteration in iterations(run, stall=stall, default_stall=40):
        level, plans = layers[iteration % len(layers)], []
        for ant in in_time(run, swarm):
            plans.append(improve(terrain.walk(ant, level).resequence().fill().repair()))
            if beats(plans[-1], best):
                best, best_character = plans[-1], ant.character
                ant.points, level.points = ant.points + _REWARD, _LEVEL_POINTS
            else:
                ant.points, level.points = ant.points - 1, level.points - 1
            if ant.points == 0:
                ant.character, ant.points = best_character * run.rng.uniform(0.7, 1.3, 4), _ANT_POINTS
        leader = min(plans, key=by_value, default=best)
        union = with_markets(level.best or leader, leader.markets).resequence()
        leader = min(leader, improve(dropstar(union, labels)), key=by_value)
        best = min(best, leader, key=by_value)
        level.reinforce(leader, evaporation)
        if level.points <= 0 and len(layers) > _FEWEST_LEVELS:
            layers.remove(level)
    return run.best


class Terrain:
    """What an ant sees besides the pheromone."""

    def __init__(self, moves: "Moves") -> None:
        self.moves, problem = moves, moves.problem
        sold = problem.supply > 0
        self.sells = sold.astype(np.float32)
        lowest = problem.prices.min(axis=0, where=sold, initial=np.inf)
        markup = np.subtract(problem.prices, lowest, where=sold, out=np.zeros(sold.shape))
        self.cheapness = self.sells * (1 - markup / (markup.max() or 1.0)).astype(np.float32)
        roads = problem.travel[(problem.travel > 0) & (problem.travel < problem.big_cost)]
        self.log_distance = np.log(problem.travel + (0.05 * roads.mean() if len(roads) else 1.0))

    def walk(self, ant: Ant, level: Level) -> "Plan":
        """Move each vehicle in turn to a market drawn by its weight, until no unit is missing."""
        problem, run = self.moves.problem, self.moves.run
        routes: list[list[int]] = [[NO_MARKET] for _ in range(max(problem.fewest_routes, 1))]
        missing, closed = problem.demand.copy(), problem.visit_limit == 0
        trail, nearness, supply, price = ant.character
        for step in in_time(run, range(len(self.moves.markets))):
            route, wanted = routes[step % len(routes)], (missing > 0).astype(np.float32)
            if step >= len(routes) and not wanted.any():
                break
            log_weight = trail * np.log(level.pheromone[route[-1]]) - nearness * self.log_distance[route[-1]]
            log_weight += supply * np.log(self.sells @ wanted + 0.1) + price * np.log(
                self.cheapness @ wanted + 1
            )
            log_weight[closed] = -np.inf
            # With Gumbel noise, the largest is a draw in proportion to exp(log_weight).
            market = int((log_weight + run.rng.gumbel(size=len(log_weight))).argmax())
            route.append(market)
            closed[market] = True
            missing -= problem.supply[market]
        return self.moves.plan(routes)


def dropstar(plan: "Plan", labels: int) -> "Plan":
    """Return the best subsequence of the plan's stops, by dynamic programming along them.

    A label is a plan whose stops are decided up to here. Only labels with the same last kept stop compete,
    and the best `labels` of them go on. With enough labels, only `_LONGEST_SKIP` drops in a row limit it.
    """
    by_last_kept = [[plan]]
    for market in in_time(plan.moves.run, dict.fromkeys(plan.markets.tolist())):
        keeping = sorted((label for group in by_last_kept for label in group), key=by_value)[:labels]
        dropping = ([label.drop(market) for label in group] for group in by_last_kept[-_LONGEST_SKIP:])
        by_last_kept = [[label for label in group if not label.short] for group in dropping] + [keeping]
    return min((label for group in by_last_kept for label in group), key=by_value)
