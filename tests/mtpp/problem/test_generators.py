import numpy as np
import pytest

import mtpp

KINDS = ["paper", "class3", "class4", "asymmetric"]


@pytest.mark.parametrize("kind", KINDS)
def test_one_seed_gives_one_instance(kind):
    assert mtpp.generate(kind, seed=1) == mtpp.generate(kind, seed=1) != mtpp.generate(kind, seed=2)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("nodes", [2, 3, 30])
def test_every_demand_can_be_met(kind, nodes):
    instance = mtpp.generate(kind, nodes=nodes, products=40)
    assert instance.prices.shape == (nodes, 40)
    assert (instance.stock.sum(axis=0) >= instance.demand).all()
    assert instance.demand.min() >= 1


def test_the_papers_recipe():
    instance = mtpp.generate(nodes=100)
    assert set(np.unique(instance.prices)) == {*range(10, 31), np.inf}
    assert instance.stock[1:].mean() == pytest.approx(2 / 3, abs=0.02)
    assert instance.travel.max() <= 141


@pytest.mark.parametrize(
    ("kind", "surplus", "file"),
    [
        ("class3", None, "class3/EEuclideo.50.200.1"),
        ("class4", 0.95, "class4/CapEuclideo.50.200.95.1"),
        ("asymmetric", None, "asymmetric/AsimSingh.50.100.1"),
    ],
)
def test_the_classes_look_like_the_published_files(data, kind, surplus, file):
    real = mtpp.read(data / "tpplib" / f"{file}.tpp")
    made = mtpp.generate(kind, nodes=50, products=200, surplus=surplus)
    assert made.features == real.features
    assert set(made.prices.flat) == set(real.prices.flat)
    assert set(made.stock.flat) == set(real.stock.flat)
    assert made.travel.mean() == pytest.approx(real.travel.mean(), rel=0.15)
    for measure in (np.mean, np.std):
        sellers = [measure((instance.stock > 0).sum(axis=0)) for instance in (made, real)]
        assert sellers[0] == pytest.approx(sellers[1], rel=0.15)
    for instance in (made, real) if surplus else ():
        assert np.array_equal(instance.demand, np.ceil((1 - surplus) * instance.stock.sum(axis=0)))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "clas3"}, "Did you mean 'class3'"),
        ({"nodes": 1}, "at least 2"),
        ({"nodes": 10**9}, "limit"),
        ({"surplus": 0.5}, "unlimited"),
        ({"kind": "class4", "surplus": 95}, "below 1"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(mtpp.InputError, match=message):
        mtpp.generate(**options)
