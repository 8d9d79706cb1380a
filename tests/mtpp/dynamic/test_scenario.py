import math

import numpy as np
import pytest
from fall_oracle import village

import mtpp
from mtpp.dynamic import Scenario, generate_scenario

TOWN = mtpp.generate("class4", nodes=30, products=30)


def shares_taken(consumption):
    """The share of each product's stock that is gone after a horizon of 100."""
    falls = generate_scenario(TOWN, consumption, horizon=100).on(TOWN)
    early = falls.take(falls.time <= 100)
    return np.bincount(early.product, early.units, 30) / TOWN.stock.sum(axis=0)


def test_stock_falls_at_the_stated_rates():
    slow, fast, uneven = map(shares_taken, ("slow", "fast", "uneven"))
    assert slow.mean() == pytest.approx(1 - math.exp(-1 / 8), abs=0.03)
    assert fast.mean() == pytest.approx(1 - math.exp(-1), abs=0.04)
    assert uneven.std() > 2 * slow.std()


def test_one_seed_gives_one_scenario():
    first, again, other = (generate_scenario(TOWN, "uneven", seed=seed) for seed in (1, 1, 2))
    assert first == again != other


def test_falls_begin_when_the_depot_opens():
    morning = TOWN.with_places(opens={TOWN.depot: "08:00"})
    assert min(fall.time for fall in generate_scenario(morning, "fast")) >= 480


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"consumption": "fats"}, "Did you mean 'fast'"),
        ({"horizon": 0}, "more than 0"),
        ({"seed": -1}, "seed"),
    ],
)
def test_the_generator_refuses_bad_arguments(arguments, message):
    with pytest.raises(mtpp.InputError, match=message):
        generate_scenario(TOWN, **arguments)


@pytest.mark.parametrize(
    ("fall", "message"),
    [
        (("Mil", "flour", 1, 1), "no market 'Mil'. Did you mean 'Mill'"),
        (("Mill", "eggs", 1, 1), "'Mill' does not sell 'eggs'"),
        (("Home", "eggs", 1, 1), "'Home' is a depot"),
        (("Mill", "flour", -1, 1), "time must be at least 0"),
        (("Mill", "flour", math.nan, 1), "time must be a finite number"),
        (("Mill", "flour", 1, -1), "units must be at least 0"),
        (("Mill", "flour", 1, 0.5), "units must be a whole number"),
        (("Mill", "flour", 1), "a market, a product, a time and units"),
    ],
)
def test_a_bad_fall_is_refused_with_its_row(fall, message):
    with pytest.raises(mtpp.InputError, match=f"row 2: .*{message}"):
        Scenario([("Farm", "eggs", "0:30", 1), fall]).on(village())
