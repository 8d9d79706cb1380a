"""The four greedy policies, after Angelelli, Mansini and Vindigni (2009).

Their formulas were not found. These are our own reconstruction from the names of their criteria.

For a product l, w_l is what is still wanted, S_l the stock of the markets that the vehicle can still call at,
m_l their mean price, and r_l the rate at which other buyers have taken it (`View.consumption`). For a market
i, p_il is the price, u_il = min(stock, w_l) what it would supply, c_i the cost of driving there and calling,
and t_i the time until service there ends. The urgency of a product is

    g_l = (1 + r_l / mean r) w_l / S_l.

Each policy goes to the market with the lowest score from which the vehicle can still finish its route.
"""

import numpy as np

from mtpp.dynamic.policies.choices import Choices, go_to_best, open_markets
from mtpp.dynamic.registry import SIMULATED_FEATURES, policy
from mtpp.dynamic.view import Decision, View
from mtpp.errors import InputError
from mtpp.problem.validation import Floats, Ints


@policy("product", supports=SIMULATED_FEATURES)
def product(view: View) -> Decision:
    """Go for the most critical product.

    That is the one with the least S_l / w_l. Among its sellers the score is p_il + c_i / u_il. At a market,
    buy the product that the vehicle came for, those with p_il <= m_l, and what no other market can supply.
    The formula is our reconstruction, after Angelelli, Mansini and Vindigni (2009).
    """
    chosen = _markup(view) <= 0
    came_for = view.memory.setdefault("product", {})
    if view.vehicle.number in came_for:
        chosen[came_for[view.vehicle.number]] = True
    choices = Choices(view, _purchases(view, chosen))
    rank = _ranks(choices.held / np.maximum(choices.wanted, 1), ties=False)
    critical = np.where(choices.units > 0, rank, np.inf).argmin(axis=1)
    rows = np.arange(len(critical))
    unit_cost = choices.prices[rows, critical] + choices.cost / choices.units[rows, critical]
    decision = go_to_best(choices, np.lexsort((unit_cost, rank[critical])))
    for row in rows[choices.markets == decision.go]:
        came_for[view.vehicle.number] = critical[row]
    return decision


@policy("market", supports=SIMULATED_FEATURES)
def market(view: View) -> Decision:
    """Go to the best market as a whole.

    The score is (c_i + sum_l (p_il - m_l) u_il) / sum_l u_il: what a unit costs there beyond the mean price,
    with its share of the drive. At a market, buy all that is needed.
    The formula is our reconstruction, after Angelelli, Mansini and Vindigni (2009).
    """
    choices = Choices(view, view.available())
    return go_to_best(choices, np.argsort(_extra_cost(choices), kind="stable"))


@policy("consumption", supports=SIMULATED_FEATURES)
def consumption(view: View) -> Decision:
    """Go for what runs out fastest.

    The score is t_i / sum_l (g_l u_il / w_l): the time for each share of urgent demand that the market
    covers. At a market, buy all that is needed.
    The formula is our reconstruction, after Angelelli, Mansini and Vindigni (2009).
    """
    choices = Choices(view, view.available())
    return go_to_best(choices, np.lexsort((_extra_cost(choices), _time_per_urgency(choices))))


@policy("trade-off", supports=SIMULATED_FEATURES)
def trade_off(view: View, *, weight: float = 0.5) -> Decision:
    """Blend cost and urgency.

    With a = `weight`, the score is a times the market's rank under `consumption` plus (1 - a) times its rank
    under `market`. At a market, buy the products with a g_l >= (1 - a) (p_il / m_l - 1), and what no other
    market can supply. The formula is our reconstruction, after Angelelli, Mansini and Vindigni (2009).
    """
    if not 0 <= weight <= 1:
        raise InputError(f"The option weight of trade-off must be from 0 to 1, not {weight}.")
    urgency = _urgency(view, view.needed, view.stock[open_markets(view)].sum(axis=0))
    choices = Choices(view, _purchases(view, weight * urgency >= (1 - weight) * _markup(view)))
    score = weight * _ranks(_time_per_urgency(choices)) + (1 - weight) * _ranks(_extra_cost(choices))
    return go_to_best(choices, np.argsort(score, kind="stable"))


def _purchases(view: View, chosen: np.ndarray) -> Ints:
    """Buy all that is needed of the chosen products, and of the others what the open markets lack."""
    lacking = np.maximum(view.needed - view.stock[open_markets(view)].sum(axis=0), 0)
    return view.available(np.where(chosen, view.needed, lacking))


def _mean_prices(view: View, markets: Ints) -> Floats:
    selling = view.stock[markets] > 0
    return view.instance.prices[markets].sum(axis=0, where=selling) / np.maximum(selling.sum(axis=0), 1)


def _markup(view: View) -> Floats:
    """Return p / m - 1 at the vehicle's market; 0 for what it does not sell."""
    mean = _mean_prices(view, np.append(open_markets(view), view.here))
    selling = (view.stock[view.here] > 0) & (mean > 0)
    # Rounded, so that equal prices are not above their own mean.
    return (
        np.divide(view.instance.prices[view.here], mean, out=np.ones(len(mean)), where=selling) - 1
    ).round(12)


def _urgency(view: View, wanted: Ints, held: Ints) -> Floats:
    rates = view.consumption
    return (1 + rates / (rates.mean() or 1.0)) * wanted / np.maximum(held, 1)


def _extra_cost(choices: Choices) -> Floats:
    above_mean = (choices.prices - _mean_prices(choices.view, choices.markets)) * choices.units
    return (choices.cost + above_mean.sum(axis=1)) / choices.units.sum(axis=1)


def _time_per_urgency(choices: Choices) -> Floats:
    urgency = _urgency(choices.view, choices.wanted, choices.held)
    return choices.time / (choices.units @ (urgency / np.maximum(choices.wanted, 1)))


def _ranks(values: Floats, *, ties: bool = True) -> Ints:
    """Return how many values are lower than each. Without `ties`, the earlier of two equals is lower."""
    return np.sort(values).searchsorted(values) if ties else values.argsort(kind="stable").argsort()
