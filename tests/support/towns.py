"""Small instances with the further rules, whose plans can be checked by hand."""

import numpy as np

import mtpp

NO = np.inf


def planned(instance, routes):
    solution = mtpp.evaluate(instance, routes)
    return mtpp.Result(instance=instance, method="given", status="feasible", solution=solution)


def two_depots(destination="own"):
    """A 30 x 40 rectangle with two depots, the second in the middle of the nodes, and a market far off."""
    return mtpp.Instance(
        prices=[[NO, NO, NO], [2, NO, NO], [NO, NO, NO], [NO, 3, NO], [NO, NO, 5], [9, 9, 9]],
        coordinates=[[0, 0], [30, 0], [60, 40], [30, 40], [60, 0], [0, 40]],
        nodes=["West", "Mill", "East", "Dairy", "Farm", "Mall"],
        products=["flour", "milk", "eggs"],
        demand=[4, 2, 1],
        fleet=mtpp.Fleet(destination=destination),
        vehicles=[
            mtpp.VehicleType("van", depot="West", capacity=7, fixed_cost=10),
            mtpp.VehicleType("bike", depot="East", capacity=2, rate=0.5),
        ],
        places={
            "West": {"opens": "08:00", "closes": "12:00"},
            "East": {"opens": "09:00"},
            "Mill": {"opens": "08:00", "closes": "08:45", "service": 10, "returns": 1},
            "Dairy": {"opens": "10:00", "closes": "11:00", "service": 5, "returns": 3, "charge": 2},
            "Farm": {"required": True},
        },
        name="valley",
    )


def two_routes(destination="own"):
    """The van leaves at 08:15, serves Mill at 08:45, waits 25 minutes at Dairy and is home at 10:55."""
    ends = (["East"], ["West"]) if destination == "any" else ([], [])
    return planned(two_depots(destination), [["West", "Mill", "Dairy", *ends[0]], ["East", "Farm", *ends[1]]])


def online_shops():
    shops = mtpp.Instance(
        np.zeros((4, 4)),
        [[NO, NO, NO], [3.5, 2, NO], [4, NO, 10], [9, 9, 19]],
        nodes=["home", "Leaf", "Pot", "All"],
        products=["tea", "milk", "kettle"],
        demand=[2, 1, 1],
        places={"charge": {"Leaf": 4.5, "Pot": 3}},
    )
    return planned(shops, [["Leaf", "Pot"]])
