"""What the visited markets charge for the demand, and what one market more or less would change."""

import numpy as np

from mtpp.problem.validation import Floats, Ints


class PriceLadder:
    """Each product's offers by rising price. The demand is bought from the visited ones, cheapest first.

    Running totals of units and money along each list price a change without buying everything again.
    Vehicle capacity plays no part here.
    """

    def __init__(self, prices: Floats, supply: Ints, demand: Ints) -> None:
        self.prices, self.supply, self.demand = prices, supply, demand
        self._depth = depth = max(int((supply > 0).sum(axis=0).max()), 1)
        self._seller = np.argsort(prices.T, axis=1, kind="stable")[:, :depth].copy()
        self._stock = np.take_along_axis(supply.T, self._seller, axis=1)
        self._price = np.zeros((len(demand), depth + 1))
        np.copyto(self._price[:, :-1], np.take_along_axis(prices.T, self._seller, 1), where=self._stock > 0)
        self._rank = np.full(prices.shape, depth, dtype=np.int32)
        np.put_along_axis(self._rank.T, self._seller, np.where(self._stock > 0, np.arange(depth), depth), 1)
        self._largest_offer = self._stock.max(axis=1)
        # Each product counts its units on from the last one's, so one binary search serves them all.
        span = self._stock.sum(axis=1) + 1
        self._base = span.cumsum() - span
        self._units = self._base[:, np.newaxis].repeat(depth + 1, axis=1)
        self._money = np.zeros(self._units.shape)
        self._ranks_used = np.zeros(len(demand), dtype=np.int32)
        self._bill = np.zeros(len(demand))
        self._stale = np.zeros(len(demand), dtype=bool)
        self._cover, self._covered_shortfall = np.zeros(len(prices), dtype=np.int64), np.zeros_like(demand)
        self.visited = np.zeros(len(prices), dtype=bool)
        self.held = np.zeros_like(demand)
        self.shortfall = demand.copy()
        # Once the demand is met, gains only shrink as markets join, and losses only grow as they leave.
        self.gain_ceiling = np.full(len(prices), np.inf)
        self.loss_floor = np.zeros(len(prices))

    def set_visited(self, market: int, visited: bool) -> None:
        if visited == self.visited[market]:
            return
        self.visited[market] = visited
        self.held += self.supply[market] if visited else -self.supply[market]
        self.shortfall = np.maximum(self.demand - self.held, 0)
        # An offer so expensive that no single drop would reach it changes no total that is ever read.
        sold = self.supply[market].nonzero()[0]
        self._stale[sold] |= self._units_below(market, sold) < (self.demand + self._largest_offer)[sold]
        if visited:
            self.loss_floor[:] = 0
        else:
            self.gain_ceiling[:] = np.inf

    @property
    def cost(self) -> float:
        """The price of as much of the demand as the visited markets hold."""
        self._refresh(self._stale.nonzero()[0])
        return float(self._bill.sum())

    def cost_at(self, prices: Floats) -> float:
        """Return what the same purchases cost at other `prices`."""
        self._refresh(self._stale.nonzero()[0])
        bought = np.diff(np.minimum(self._units, (self._base + self.demand)[:, np.newaxis]))
        product, rank = bought.nonzero()
        return float(bought[product, rank] @ prices[self._seller[product, rank], product])

    def cover(self) -> Ints:
        """Return, for each market, how many of the missing units it holds."""
        shortfall = np.minimum(self.shortfall, self._largest_offer)
        changed = (shortfall != self._covered_shortfall).nonzero()[0]
        supply = self.supply[:, changed]
        self._cover += np.minimum(supply, shortfall[changed]).sum(axis=1)
        self._cover -= np.minimum(supply, self._covered_shortfall[changed]).sum(axis=1)
        self._covered_shortfall = shortfall
        return self._cover

    def gains(self, markets: Ints) -> Floats:
        """Return the fall in the bill on visiting each of `markets`. Missing units bought there raise it."""
        gains = self.gains_among(markets, np.ones(len(self.demand), dtype=bool))
        if not self.shortfall.any():
            self.gain_ceiling[markets] = gains
        return gains

    def gains_among(self, markets: Ints, counted: np.ndarray) -> Floats:
        """Return `gains` on the bill of the products that are marked in `counted`."""
        self._refresh((self._stale & counted & (self.shortfall < self._largest_offer)).nonzero()[0])
        of_use = np.where(self.shortfall, self._depth, self._ranks_used) * counted
        row, product = (self._rank[markets] < of_use).nonzero()
        return np.bincount(row, self._offer_gains(markets[row], product), len(markets)).astype(float)

    def product_gains(self, sellers: Ints, product: int) -> Floats:
        """Return `gains` on the bill of one product alone."""
        if self._stale[product]:
            self._refresh(np.array([product]))
        return self._offer_gains(sellers, np.full(len(sellers), product))

    def losses(self, markets: Ints) -> Floats:
        """Return the rise in the bill on leaving out each of `markets`; inf where a demand needs it."""
        self.loss_floor[markets] = losses = self.losses_among(markets, np.ones(len(self.demand), dtype=bool))
        return losses

    def losses_among(self, markets: Ints, counted: np.ndarray) -> Floats:
        """Return `losses` on the bill of the products that are marked in `counted`."""
        self._refresh(self._stale.nonzero()[0])
        losses = np.full(len(markets), np.inf)
        surplus = np.maximum(self.held - self.demand, 0)
        spared = (self.supply[markets] <= surplus).all(axis=1, where=counted).nonzero()[0]
        row, product = (self._rank[markets[spared]] < self._ranks_used * counted).nonzero()
        market, demand = markets[spared[row]], self.demand[product]
        below, stock = self._units_below(market, product), self.supply[market, product]
        bought, next_unit = np.minimum(demand - below, stock), np.maximum(demand, below + stock)
        instead = self._price_of(product, next_unit + bought) - self._price_of(product, next_unit)
        losses[spared] = np.bincount(row, instead - bought * self.prices[market, product], len(spared))
        return losses

    def _offer_gains(self, market: Ints, product: Ints) -> Floats:
        stock, missing, demand = self.supply[market, product], self.shortfall[product], self.demand[product]
        wanted = np.maximum(demand - self._units_below(market, product), 0)
        bought = np.where(stock <= missing, stock, np.minimum(wanted, stock))
        gains = -bought * self.prices[market, product]
        replaces = (bought > missing).nonzero()[0]
        kept = (demand - bought)[replaces]
        gains[replaces] += self._bill[product[replaces]] - self._price_of(product[replaces], kept)
        return gains

    def _units_below(self, market: int | Ints, product: Ints) -> Ints:
        return self._units[product, self._rank[market, product]] - self._base[product]

    def _price_of(self, product: Ints, units: Ints) -> Floats:
        """Return what the cheapest `units` of each product cost."""
        marks, mark = self._units.ravel(), self._base[product] + units
        rank = marks.searchsorted(mark, side="right") - 1
        return self._money.ravel()[rank] + (mark - marks[rank]) * self._price.ravel()[rank]

    def _refresh(self, products: Ints) -> None:
        if not len(products):
            return
        stock = self._stock[products] * self.visited[self._seller[products]]
        units, demand = stock.cumsum(axis=1), self.demand[products]
        self._units[products, 1:] = units + self._base[products, np.newaxis]
        self._money[products, 1:] = (stock * self._price[products, :-1]).cumsum(axis=1)
        self._ranks_used[products] = (units - stock < demand[:, np.newaxis]).sum(axis=1)
        self._bill[products] = self._price_of(products, demand - self.shortfall[products])
        self._stale[products] = False
