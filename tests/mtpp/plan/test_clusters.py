"""Clusters of markets, on a line where they can be seen by eye."""

import numpy as np

import mtpp
from mtpp.plan.clusters import market_clusters


def test_near_markets_join_first_even_where_roads_are_missing():
    place = np.array([0, 10, 11, 14, 50, 52])
    travel = np.abs(place - place[:, np.newaxis]).astype(float)
    travel[1, 5] = travel[5, 1] = np.inf
    clusters = market_clusters(mtpp.Instance(travel, [[np.inf]] + [[1]] * 5))
    assert [np.flatnonzero(cluster).tolist() for cluster in clusters] == [[1, 2], [4, 5], [1, 2, 3]]
