"""Each input of a solve makes its date due when it is edited, and never by the passing of time."""

import datetime as dt
from dataclasses import fields, replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import sparse

from tests.warehouse.inputs import BOOKINGS, dates, day, filled, table
from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.history import Closures, History, Selling
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.execution.jobs import network_jobs
from yieldtree.tasks.scheduling.agenda import DueNetwork
from yieldtree.tasks.scheduling.due import DueRule, NetworkInputs, Published, Reason
from yieldtree.tasks.settings import Settings
from yieldtree.tasks.warehouse import read
from yieldtree.tasks.warehouse.read.batches import HistoryReader

SOLVED, DEPARTS = 40, 48  # no DCP falls between, until day 44
FLOWN = range(1, 43)
FAMILY = "fare_class,compartment,family\nF,M,ECO\nT,M,ECO"


def bookings(changes=None, itinerary="A"):
    """Ten single seats on each flown date; `changes` replaces those of some dates."""
    sold = {date: [(5, 1, 100)] * 10 for date in FLOWN} | (changes or {})
    rows = [
        (day(date), itinerary, "T", "NA", day(date - lead), None, seats, None, None, paid)
        for date, own in sold.items()
        for lead, seats, paid in own
    ]
    return table(f"{BOOKINGS},fare_paid", rows)


def dated_fares(first=1, without=()):
    """Fares for each date from `first`. Class F has none on the dates `without`."""
    rows = [
        ("A", fare_class, "NA", fare, day(date))
        for date in range(first, DEPARTS + 1)
        for fare_class, fare in (("F", 300), ("T", 100))
        if fare_class == "T" or date not in without
    ]
    return table("itinerary,fare_class,pos,fare,departure_date", rows)


def tables(**changed):
    return {"departures": dates(*FLOWN, DEPARTS), "bookings": bookings()} | changed


def inputs_on(as_of, **changed):
    """The inputs of network A+, and its last departure."""
    with filled(**tables(**changed)) as warehouse:
        catalogue = read.catalogue(warehouse, day(as_of), Settings().load)
        network = catalogue.networks[0]
        reader = HistoryReader(warehouse, catalogue, catalogue.networks)
        inputs = NetworkInputs(network, reader, {}, Settings())
        assert len(inputs.history)  # read while the warehouse is open
        return inputs, read.departures(warehouse, catalogue)[network.name][-1]


def with_history(inputs, **changed):
    history = replace(inputs.history, **changed)
    reader = SimpleNamespace(with_dates_on_sale=lambda _: history)
    return NetworkInputs(inputs.network, reader, {}, Settings())


def reason(then, now, known=None):
    """Why a date solved from `then` is due `now`. The solve holds only the `known` fingerprints."""
    marks = then[0].all(then[1])
    marks = {name: marks[name] for name in known or marks}
    published = Published(1, then[1].as_of, then[1].as_of, then[1].dcp, marks, np.zeros(0))
    found = DueRule(dt.date.max, 0).reason(now[1], published, now[0])
    return found and found.name


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ({}, {"bookings": bookings({9: [(5, 10, 100)]})}),
        ({}, {"bookings": bookings({9: [(6, 1, 100)] * 10})}),
        ({"fare_classes": FAMILY}, {"bookings": bookings({9: [(5, 1, 70)] * 10})}),
        ({"fares": dated_fares()}, {"fares": dated_fares(without=[9])}),
    ],
    ids=["a group", "the day within an interval", "prices paid", "a past fare withdrawn"],
)
def test_a_corrected_history_makes_a_date_due_on_a_later_night(before, after):
    then = inputs_on(SOLVED, **before)
    assert reason(then, inputs_on(SOLVED + 1, **before)) is None
    assert reason(then, inputs_on(SOLVED + 1, **before | after)) == "changed_inputs"


@pytest.mark.parametrize("name", ["connected", "itemised", "moves"])
@pytest.mark.parametrize(("row", "due"), [(8, "changed_inputs"), (35, None)])
def test_so_does_the_rest_of_a_history_once_its_date_has_settled(name, row, due):
    inputs, departure = inputs_on(SOLVED + 1)
    others = np.arange(len(inputs.history)) != row
    changed = {
        "connected": np.tile(others[:, None], inputs.network.products),
        "itemised": others,
        "moves": Closures(*np.array([[row], [0], [5], [4]]), sparse.csr_array(np.ones((1, 4)))),
    }
    now = with_history(inputs, **{name: changed[name]}), departure
    assert reason(inputs_on(SOLVED), now) == due


def test_a_retimed_date_is_due_on_a_later_night():
    def leaving(as_of, minute):
        inputs, departure = inputs_on(as_of)
        so_far = replace(departure.so_far, departs=np.array([[minute, np.nan]]))
        return inputs, replace(departure, so_far=so_far)

    assert reason(leaving(SOLVED, 480), leaving(SOLVED + 1, 480)) is None
    assert reason(leaving(SOLVED, 480), leaving(SOLVED + 1, 900)) == "changed_inputs"


def test_its_own_bookings_that_prove_to_be_a_group_make_it_due_on_the_same_day():
    singles, group = (
        inputs_on(SOLVED, bookings=bookings({DEPARTS: own}))
        for own in ([(9, 1, 100)] * 10, [(9, 10, 100)])
    )
    assert reason(singles, group) == "changed_inputs"


@pytest.mark.parametrize("first", [5, 20, 26, 39])
def test_deleting_past_fares_night_by_night_makes_nothing_due(first):
    then, now = (
        inputs_on(SOLVED + n, fare_classes=FAMILY, fares=dated_fares(first + n, range(0, 40, 3)))
        for n in (0, 1)
    )
    assert reason(then, now) is None


def test_nor_does_a_history_that_spells_out_what_was_implied():
    inputs, departure = inputs_on(SOLVED + 1)
    every = np.ones((len(inputs.history), inputs.network.products), dtype=bool)
    now = with_history(inputs, connected=every, priced=every), departure
    assert reason(inputs_on(SOLVED), now) is None


@pytest.mark.parametrize("as_of", [SOLVED, SOLVED + 1])
def test_nor_does_a_fingerprint_that_an_earlier_release_did_not_take(as_of):
    released = "network", "settings", "capacity", "fares", "overrides", "event", "scenarios"
    released += "history", "bookings", "recent history"
    assert reason(inputs_on(SOLVED), inputs_on(as_of), released) is None


def test_a_kept_fit_is_not_reused_once_its_sponsors_bookings_have_changed():
    def key(sold):
        flown = table("departure_date,leg", [(day(date), "Z") for date in FLOWN])
        new = f"{flown}\n{day(DEPARTS)},A\n{day(DEPARTS)},B"
        with filled(departures=new, bookings=bookings(sold, "Z")) as warehouse:
            catalogue = read.catalogue(warehouse, day(SOLVED), Settings().load)
            network = catalogue.networks[0]
            reader = HistoryReader(warehouse, catalogue, catalogue.networks)
            inputs = NetworkInputs(network, reader, {}, Settings())
            on_sale = read.departures(warehouse, catalogue)[network.name]
            due = DueNetwork(inputs, on_sale, [Reason("new", "")] * len(on_sale), [])
            (job,) = network_jobs([due], Settings(), SimpleNamespace(code_version=""))
        assert job.sponsors
        return job.key

    assert key({}) == key({}) != key({9: [(6, 1, 100)] * 10})


def test_a_new_input_is_given_a_fingerprint():
    """Digest a new field in `due.py` or `fingerprints.py`, or say there why not. Then list it."""
    weighed = {
        Network: "name leg compartment itinerary fare_class pos uses typical_fare dcps description "
        "families day_offsets markets departs",
        Departure: "network date days_before capacity denied_boarding_cost fares offered booked "
        "so_far overrides",
        History: "dates events operated bookings cancellations no_shows closures priced itemised "
        "groups connected as_of moves departs daily selling has_record",
        Selling: "tickets recorded_from capacity fares",
    }
    for kind, names in weighed.items():
        assert {field.name for field in fields(kind)} == set(names.split())
