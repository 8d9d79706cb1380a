import naive
import numpy as np
import pytest

from heuristics.classic.steps.ladder import PriceLadder


@pytest.mark.parametrize("seed", range(6))
def test_the_ladder_agrees_with_buying_afresh_after_any_changes(seed):
    case, rng, tour = naive.random_case(seed, markets=14, products=4), np.random.default_rng(seed), set()
    ladder = PriceLadder(case.prices, case.supply, case.demand)

    def money(markets):
        return naive.bill(case, markets, huge=0)

    def short(markets):
        return sum(naive.missing(case, markets, product) for product in range(4))

    for _ in range(40):
        for market in rng.integers(1, 15, rng.integers(1, 4)).tolist():
            tour ^= {market}
            ladder.set_visited(market, market in tour)
        inside, outside = (np.array(sorted(some), dtype=int) for some in (tour, set(range(1, 15)) - tour))
        assert ladder.gains(outside).tolist() == [money(tour) - money(tour | {new}) for new in outside]
        assert ladder.cover()[outside].tolist() == [short(tour) - short(tour | {new}) for new in outside]
        if not short(tour):
            rises = [np.inf if short(tour - {old}) else money(tour - {old}) - money(tour) for old in inside]
            assert ladder.losses(inside).tolist() == rises
            assert ladder.cost == money(tour)
