import mtpp
from mtpp.experiments import fleet_sizes

EXAMPLE = mtpp.paper_example()


def test_the_step_to_a_fleet_gives_the_papers_optima():
    fleets = fleet_sizes.fleets(EXAMPLE, [3, 1, 2, 6])
    best = {name: mtpp.solve(fleet) for name, fleet in fleets.items()}
    first, second, third, last = fleet_sizes.changes(best)
    assert first == "With one purchaser, the optimum costs 155."
    assert (
        second == "With 2 vehicles of capacity 3, the optimum costs 165, or +6.5%: travel +9, purchases +1."
    )
    assert "costs 221" in third and last.startswith("With 6 vehicles of capacity 1 there is no plan.")
    table = fleet_sizes.gap_table({name: [result] for name, result in best.items()})
    assert table.loc["exact"].tolist() == ["155 (+0.0%)", "165 (+0.0%)", "221 (+0.0%)", "no plan"]


def test_listed_types_and_online_shops_are_not_varied():
    assert fleet_sizes.why_not(EXAMPLE) is None
    assert "types" in fleet_sizes.why_not(EXAMPLE.with_fleet(types=[mtpp.VehicleType("van")]))
    assert "free" in fleet_sizes.why_not(mtpp.generate("shops", nodes=4))
