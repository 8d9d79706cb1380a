"""The arrays that the pricing kernels work in. They start small, and are made anew when they run full."""

import numpy as np

from mtpp.exact.columns.kernels.cuts import REMAINDERS, Penalties
from mtpp.exact.columns.kernels.enumeration import Listing
from mtpp.exact.columns.kernels.labelling import Sweep
from mtpp.exact.columns.kernels.labels import RESOURCES, Graph, Labels, Memory
from mtpp.exact.columns.kernels.purchases import Offers

CUT_WORDS = 4
_FIRST_ROOM = 2**15
# With these, all arrays together stay near one gigabyte.
_MOST_LABELS = 2**21
_MOST_BASKET_CELLS = 40_000_000


class Workspace:
    """The graph, the cuts and the offers of one pricing, and a sweep in each direction."""

    def __init__(self, nodes: int, slots: int, memory: Memory) -> None:
        self.nodes, self.slots, self.memory = nodes, slots, memory
        self.forward_graph, self.backward_graph = _empty_graph(nodes), _empty_graph(nodes)
        self.cuts = Penalties(
            member=np.zeros((nodes, CUT_WORDS)),
            remembered=np.zeros((nodes, CUT_WORDS)),
            penalty=np.zeros((CUT_WORDS, REMAINDERS)),
        )
        self.offers = Offers(
            **{name: np.zeros(slots + 1) for name in ("width", "rank", "some_profits", "some_widths")},
            profit=np.zeros((nodes, slots + 1)),
            filled=np.zeros((nodes, slots + 1)),
        )
        self._allocate(_FIRST_ROOM)

    def grow(self) -> bool:
        """Make more room, and say whether that is possible. All labels are lost."""
        if self.room >= _MOST_LABELS:
            return False
        self._allocate(4 * self.room)
        return True

    def listing(self, room: int) -> Listing:
        """Return a listing of up to so many paths that takes its ways home from the backward sweep."""
        return Listing(
            labels=self._labels(self.forward_graph, room, settled=1, cells=self.slots + 1),
            others=self.backward.labels,
            code=np.random.default_rng(0).integers(2**61, size=self.nodes),
            table=np.zeros(room + 1, dtype=np.int32),
            table_size=room + 1,
            called=np.zeros(self.nodes),
            **_arrays(room, np.float64, "true_cost", "found_value"),
            **_arrays(room, np.int64, "set_code", "found_label"),
            **_arrays(room, np.int32, "dropped", "earlier"),
        )

    def _allocate(self, room: int) -> None:
        self.room, settled = room, 2 * room // self.nodes + 1
        cells = (self.slots + 1) * max(min(room // 2, _MOST_BASKET_CELLS // (self.slots + 1)), 4)
        forward = self._labels(self.forward_graph, room, settled, cells)
        backward = self._labels(self.backward_graph, room, settled, 1)
        self.forward, self.backward = self._sweep(forward, backward), self._sweep(backward, forward)
        # Where routes are as good backwards, the forward labels serve as the backward ones too.
        self.both_ways = self._sweep(forward, forward)

    def _labels(self, graph: Graph, room: int, settled: int, cells: int) -> Labels:
        table = self.nodes, settled
        return Labels(
            graph=graph,
            memory=self.memory,
            cuts=self.cuts,
            offers=self.offers,
            buys=graph is self.forward_graph and self.slots > 0,
            room=room,
            used=np.empty(room * RESOURCES),
            waiting=np.empty(room * CUT_WORDS, dtype=np.int64),
            baskets=np.empty(cells),
            basket_room=cells,
            settled_room=settled,
            **_arrays(room, np.int64, "node", "parent", "basket", "remembers"),
            **_arrays(room, np.float64, "cost", "value", "margin"),
            **_arrays(self.nodes, np.int64, "settled", "recalled"),
            **_arrays(table, np.int64, "settled_label", "settled_remembers"),
            **_arrays(table, np.float64, "settled_value", "settled_least", "settled_progress"),
        )

    def _sweep(self, labels: Labels, others: Labels) -> Sweep:
        return Sweep(
            labels=labels,
            others=others,
            passed=np.zeros((self.nodes, self.nodes)),
            **_arrays(self.room, np.int64, "queue", "compared", "found_label", "found_mate"),
            **_arrays(self.room, np.float64, "queue_progress", "queue_value", "found_value"),
        )


def _empty_graph(nodes: int) -> Graph:
    return Graph(
        home=nodes - 1,
        **_arrays((nodes, nodes), np.float64, "cost", "true_cost", "distance", "time"),
        **_arrays(nodes, np.float64, "opens", "closes", "loaded", "unloaded"),
    )


def _arrays(shape: int | tuple[int, int], kind: type, *names: str) -> dict[str, np.ndarray]:
    return {name: np.zeros(shape, dtype=kind) for name in names}
