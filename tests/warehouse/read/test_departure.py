import numpy as np

from tests.warehouse.inputs import BOOKINGS, REFERENCE, dates, day, read_all, table

AS_OF = day(20)


def test_networks_are_found_and_named_by_their_first_leg():
    hub, lone = read_all(AS_OF)[0].networks
    assert (hub.name, lone.name) == ("A+", "Z")
    assert [hub.compartment_name(r) for r in range(3)] == ["A/C", "A/M", "B/M"]
    # Class F sits in C on leg A, and in M on leg B.
    assert hub.uses.toarray().tolist() == [[1, 0, 1, 0], [0, 1, 0, 1], [0, 0, 1, 1]]
    assert hub.typical_fare.tolist() == [300, 100, 500, 150]


def test_without_dcps_there_are_18_intervals():
    assert read_all(AS_OF, dcps="days_before")[0].networks[0].intervals == 18


def test_on_sale_runs_from_tomorrow_to_dcp_0():
    catalogue, _, departures = read_all(AS_OF, departures=dates(20, 21, 30, 31, 40, 41))
    assert [(one.date, one.dcp) for one in departures["Z"]] == [
        (day(21), 2),
        (day(30), 1),
        (day(31), 0),
        (day(40), 0),
    ]
    assert catalogue.on_sale(catalogue.networks[1]) == [one.date for one in departures["Z"]]


def test_the_most_specific_fare_holds():
    fares = table(
        "itinerary,fare_class,pos,fare,refund,from_days_before,departure_date",
        [
            ("Z", "T", "NA", 80),
            ("Z", "T", "NA", 120, 0, 7),
            ("Z", "T", "NA", 99, None, 12, day(31)),
            ("Z", "T", "US", 50, None, 3, day(31)),
        ],
    )
    usual, special = read_all(AS_OF, fares=fares, departures=dates(30, 31))[2]["Z"]
    days = np.array([13, 12, 8, 7, 0])
    assert usual.fares.fare[usual.fares.step_on(days), 0].tolist() == [80, 80, 80, 120, 120]
    assert usual.fares.refund[usual.fares.step_on(days), 0].tolist() == [80, 80, 80, 0, 0]
    assert special.fares.fare[special.fares.step_on(days)].T.tolist() == [
        [80, 99, 99, 99, 99],
        [50] * 5,
    ]
    assert (usual.offered.tolist(), special.offered.tolist()) == ([True, False], [True, True])


def test_capacity_by_date_and_legs_that_do_not_fly():
    legs = table(
        "leg,compartment,capacity,departure_date,denied_boarding_cost",
        [
            ("A", "C", 2),
            ("A", "M", 10, None, 400),
            ("A", "M", 7, day(22)),
            ("B", "M", 20),
            ("Z", "M", 5),
        ],
    )
    flights = table("departure_date,leg", [(day(21),), (day(22), "A")])
    departures = read_all(AS_OF, legs=legs, departures=flights)[2]
    first, second = departures["A+"]
    assert (first.capacity.tolist(), second.capacity.tolist()) == ([2, 10, 20], [2, 7, 0])
    assert second.denied_boarding_cost.tolist() == [np.inf, 400, np.inf]
    assert second.offered.tolist() == [True, True, False, False]
    assert [one.date for one in departures["Z"]] == [day(21)]


def test_the_history_tells_no_bookings_from_no_flight():
    bookings = table(BOOKINGS, [(day(n), "Z", "T", "NA", day(n)) for n in (1, 3, 5, 7)])
    flights = table(
        "departure_date,leg,event,exclude",
        [
            (day(1),),
            (day(2), None, "fair"),
            (day(2), "Z", "match"),
            (day(3), None, None, True),
            (day(6),),
            (day(7),),
        ],
    )
    legs = "\n".join(line + "," for line in REFERENCE["legs"].splitlines()[1:])
    legs = f"leg,compartment,capacity,departure_date\n{legs}\nZ,M,0,{day(6)}"
    catalogue, histories, _ = read_all(AS_OF, bookings=bookings, departures=flights, legs=legs)
    # Day 3 is excluded, day 4 had no flight, day 5 is known by its booking and day 6 had no seats.
    assert histories["Z"].dates.tolist() == [day(1), day(2), day(5), day(7)]
    assert histories["Z"].events.tolist() == ["", "match", "", ""]
    assert [alert.kind for alert in catalogue.alerts["Z"]] == ["unlisted_departures"]


def test_without_a_departures_table_the_records_tell_the_dates():
    bookings = table(BOOKINGS, [(day(n), "A", "T", "NA", day(n - 12)) for n in (3, 25, 35)])
    catalogue, histories, departures = read_all(AS_OF, bookings=bookings)
    assert histories["A+"].dates.tolist() == [day(3)]
    assert histories["A+"].operated.all()
    assert [(one.date, one.offered.all()) for one in departures["A+"]] == [(day(25), True)]
    assert (len(histories["Z"]), departures["Z"]) == (0, [])
    assert catalogue.alerts == {"A+": (), "Z": ()}


def test_overrides_come_from_least_to_most_specific():
    overrides = table(
        "departure_date,until,itinerary,fare_class,max_level,reason",
        [
            (day(22), None, "AB", "T", 1, "product"),
            (day(22), None, None, "T", 2, "class on the day"),
            (day(10), day(22), None, "T", 3, "class"),
            (day(21), day(23), None, None, 4, "all"),
        ],
    )
    departures = read_all(AS_OF, overrides=overrides, departures=dates(22, 23, 24))[2]
    assert [
        [(o.reason, o.products.tolist()) for o in one.overrides] for one in departures["A+"]
    ] == [
        [("all", [0, 1, 2, 3]), ("class", [1, 3]), ("class on the day", [1, 3]), ("product", [3])],
        [("all", [0, 1, 2, 3])],
        [],
    ]
    assert [override.max_level for override in departures["Z"][0].overrides] == [4, 3, 2]
