"""Particle swarm optimisation for fleets. A position has a weight for each vehicle and market."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from heuristics.meta.common import (
    beats,
    by_value,
    compiled_moves,
    first_plan,
    fraction,
    grand_tour,
    improve,
    in_time,
    iterations,
    random_plan,
)
from mtpp.errors import real_number, whole_number
from mtpp.plan.routes import Routes
from mtpp.problem.instance import Instance
from mtpp.solving.registry import ALL_FEATURES, method
from mtpp.solving.run import Run

if TYPE_CHECKING:
    from heuristics.engine.plan import Moves, Plan

_MUTATIONS = 2  # entries of a position that are set to 1, and visits that are set to 0, in each move


class Space:
    """Positions are tables of vehicles by markets, in [0, 1]. The markets stand as on a short tour."""

    def __init__(self, moves: "Moves") -> None:
        self.moves, self.order = moves, grand_tour(moves)
        self.column = np.zeros(moves.problem.nodes, dtype=int)
        self.column[self.order] = np.arange(len(self.order))

    def encode(self, plan: "Plan") -> np.ndarray:
        """Return the position of a plan. The routes of each vehicle type are sorted along the tour."""
        position, kinds = np.zeros((self.moves.vehicles, len(self.order))), self.moves.problem.fleet.kind
        routes = [self.column[route] for route in plan.lists]
        middles = [columns.mean() if len(columns) else np.inf for columns in routes]
        for row, vehicle in enumerate(np.lexsort((middles, kinds))):
            position[row, routes[vehicle]] = 1.0
        return position

    def decode(self, position: np.ndarray) -> "Plan":
        """Give each market to the vehicles with the largest weights for it, of those above a half."""
        rank = (-position).argsort(axis=0, kind="stable").argsort(axis=0)
        calls = (position > 0.5) & (rank < self.moves.problem.visit_limit[self.order])
        return self.moves.plan(self.order[row].tolist() for row in calls).resequence()


@dataclass
class Particle:
    position: np.ndarray
    velocity: np.ndarray
    best: "Plan"
    best_position: np.ndarray

    @property
    def value(self) -> float:
        return self.best.value

    def fly(self, guide: np.ndarray, inertia: float, pull: float, rng: np.random.Generator) -> None:
        """Keep some of the velocity, and turn towards the own best position and the guide's."""
        own, social = pull * rng.random((2, *self.position.shape))
        self.velocity *= inertia
        self.velocity += own * (self.best_position - self.position) + social * (guide - self.position)
        self.position = (self.position + self.velocity).clip(0.0, 1.0)


@method(
    "pso",
    title="Particle swarm for fleets",
    source="this package; proposed in the conclusion of Choi and Lee (2010)",
    fidelity="own design",
    choices=[
        "a position has a weight from 0 to 1 for each vehicle and market; above a half is a visit",
        "a decoded plan is repaired and improved by the shared descent, and the particle remembers that plan",
        "the particles stand in a ring, and each is guided by the best among itself and its two neighbours",
        "each move also sets a few weights to 0 or 1, and a swarm that has stopped improving is replaced",
    ],
    takes_start=True,
    supports=ALL_FEATURES,
)
def pso(
    instance: Instance,
    run: Run,
    *,
    particles: int = 15,
    inertia: float = 0.6,
    pull: float = 1.5,
    restart: int = 20,
    stall: int | None = None,
) -> Routes | None:
    """Move each particle towards its own best plan and its neighbours' best, and decode its position.

    Parameters
    ----------
    particles
        The size of the swarm. Each moves once in an iteration.
    inertia, pull
        The share of its velocity that a particle keeps, and the greatest weight of each best position.
    restart
        The iterations without progress after which the swarm is replaced by a random one.
    stall
        Stop after this many iterations without a better plan.
    """
    whole_number("The option particles of pso", particles, minimum=1)
    fraction("The option inertia of pso", inertia)
    real_number("The option pull of pso", pull)
    whole_number("The option restart of pso", restart, minimum=1)
    moves = compiled_moves(run)
    leader, space = first_plan(moves), Space(moves)
    swarm, idle = [_new_particle(space, leader)], 0
    for _ in iterations(run, stall=stall, default_stall=40):
        swarm += [
            _new_particle(space, random_plan(moves)) for _ in in_time(run, range(particles - len(swarm)))
        ]
        leader = min(swarm, key=by_value).best
        for number, particle in in_time(run, enumerate(swarm)):
            guide = min((swarm[(number + side) % len(swarm)] for side in (-1, 0, 1)), key=by_value)
            particle.fly(guide.best_position, inertia, pull, run.rng)
            _mutate(particle.position, run.rng)
            plan = improve(space.decode(particle.position).repair(noise=0.5))
            if plan.value <= particle.value:
                particle.best, particle.best_position = plan, space.encode(plan)
        idle = 0 if any(beats(particle.best, leader) for particle in swarm) else idle + 1
        if idle >= restart:
            swarm, idle = [_new_particle(space, random_plan(moves))], 0
    return run.best


def _new_particle(space: Space, plan: "Plan") -> Particle:
    plan = improve(plan)
    position = space.encode(plan)
    return Particle(position.copy(), np.zeros(position.shape), plan, position)


def _mutate(position: np.ndarray, rng: np.random.Generator) -> None:
    visits = rng.permutation(np.flatnonzero(position > 0.5))[:_MUTATIONS]
    position.flat[rng.integers(position.size, size=_MUTATIONS)] = 1.0
    position.flat[visits] = 0.0
