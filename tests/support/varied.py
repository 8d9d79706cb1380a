"""Random instances that use every field, for round trips."""

import numpy as np
from hypothesis import strategies as st

import mtpp

AWKWARD = [
    "NA",
    "007",
    "7",
    "=SUM(A1)",
    "'=x",
    "<b>",
    "$x_1$",
    "서울 시장",
    'a,"b";c',
    "#N/A",
    "-1.5",
    "x\ny",
    "TRUE",
]


@st.composite
def instances(draw, *, named=True):
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    size, kinds = draw(st.integers(2, 6)), draw(st.integers(1, 5))
    scale = draw(st.sampled_from([1e-7, 1.0, 1e9]))
    travel = rng.choice([0, 3, rng.random() * scale, rng.random(), np.inf], (size, size))
    prices = rng.choice([0, 1234, rng.random() * scale, 1.234, np.inf], (size, kinds))
    stock = rng.integers(0, 5, (size, kinds))
    prices[0], prices[1, 0], stock[1, 0] = np.inf, 2, 1
    points = draw(st.sampled_from([None, rng.normal(0, 50, (size, 2))]))
    named = named and draw(st.booleans())
    return mtpp.Instance(
        travel if points is None or draw(st.booleans()) else None,
        prices,
        stock=draw(st.sampled_from([None, stock])),
        demand=rng.integers(0, 4, kinds),
        coordinates=points,
        rounding=draw(st.sampled_from(["none", "floor", "nearest"])),
        nodes=["Depot", *rng.permutation(AWKWARD)[: size - 1]] if named else None,
        products=["nan", *rng.permutation(AWKWARD)[: kinds - 1]] if named else None,
        fleet=draw(
            st.sampled_from(
                [None, mtpp.Fleet(vehicles=3, capacity=4, fixed_cost=0.1, max_visits=2, allow_idle=True)]
            )
        ),
        budget=draw(st.sampled_from([None, 0, 12.5])),
    )
