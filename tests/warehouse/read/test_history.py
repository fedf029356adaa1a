import dataclasses
import random
from collections import Counter

import numpy as np
import pytest
from scipy import sparse

from tests.warehouse.inputs import (
    BOOKINGS,
    CLOSURES,
    PRODUCTS,
    SNAPSHOTS,
    dates,
    day,
    filled,
    read_all,
    spells,
    table,
)
from yieldtree.tasks.settings.files import LoadSettings
from yieldtree.tasks.warehouse import read

AS_OF = day(20)
DCPS = [20, 10, 4, 0]


def interval(days_before):
    return next(t for t, dcp in enumerate(DCPS) if days_before >= dcp)


def plain(value):
    """Nested values as lists, for comparing."""
    if dataclasses.is_dataclass(value):
        return [plain(getattr(value, field.name)) for field in dataclasses.fields(value)]
    if isinstance(value, dict):
        return plain(list(value.items()))
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if sparse.issparse(value):
        return value.toarray().tolist()
    return value.tolist() if isinstance(value, np.ndarray) else value


@pytest.fixture(scope="module")
def bookings():
    draw = random.Random(1)
    rows = []
    for _ in range(1500):
        departure, ahead = draw.randint(1, 45), draw.randint(0, 25)
        cancelled = day(departure - draw.randint(0, ahead)) if draw.random() < 0.3 else None
        no_show = not cancelled and draw.random() < 0.2
        product = draw.choice([*PRODUCTS, ("Z", "T")])
        made = day(departure - ahead)
        rows.append((day(departure), *product, "NA", made, cancelled, draw.randint(1, 3), no_show))
    return rows


def test_the_rollup_equals_a_count_by_hand(bookings):
    _, histories, departures = read_all(
        AS_OF, bookings=table(BOOKINGS, bookings), departures=dates(*range(1, 46))
    )
    gross, no_shows, held = np.zeros((20, 4, 4)), np.zeros((20, 4)), np.zeros((46, 4))
    cancellations = Counter()
    for date, itinerary, fare_class, _, made, cancelled, seats, no_show in bookings:
        if itinerary == "Z" or made > AS_OF:
            continue
        row, product = (date - day(1)).days, PRODUCTS.index((itinerary, fare_class))
        if date > AS_OF:
            held[row, product] += seats * (cancelled is None or cancelled > AS_OF)
            continue
        gross[row, interval((date - made).days), product] += seats
        no_shows[row, product] += seats * no_show
        if cancelled:
            when = interval((date - made).days), interval((date - cancelled).days)
            cancellations[row, product, *when] += seats

    history = histories["A+"]
    assert history.dates.tolist() == [day(n) for n in range(1, 21)]
    assert np.array_equal(history.bookings.toarray(), gross.reshape(20, 16))
    assert np.array_equal(history.no_shows.toarray(), no_shows)
    assert {
        row[:4]: row[4] for row in zip(*plain(history.cancellations), strict=True)
    } == cancellations
    assert [departure.days_before for departure in departures["A+"]] == list(range(1, 21))
    assert np.array_equal([departure.booked for departure in departures["A+"]], held[20:40])
    assert not any(departure.so_far.no_shows.nnz for departure in departures["A+"])


def test_groups_and_dated_fares_are_kept():
    rows = [(day(n), "A", "T", "NA", day(n - 5), None, s) for n, s in ((1, 3), (1, 12), (2, 9))]
    fares = [(*product, "NA", 100) for product in [*PRODUCTS[1:], ("Z", "T")]]
    _, histories, _ = read_all(
        day(2),
        bookings=table(BOOKINGS, rows),
        fares=table(
            "itinerary,fare_class,pos,fare,departure_date", [*fares, ("A", "F", "NA", 300, day(2))]
        ),
    )
    history = histories["A+"]
    assert history.groups.sum() == history.groups[0, interval(5) * 4 + 1] == 12
    assert history.itemised.all()
    assert history.priced.tolist() == [[False, True, True, True], [True] * 4]
    assert history.flown_by(day(1)).priced.shape == (1, 4)


def test_neither_the_future_nor_the_order_of_rows_changes_anything(bookings):
    closures = [
        (day(n), "FT"[n % 2], day(n - 9), day(n - 2), None, None, "ABZ"[n % 3])
        for n in range(1, 46)
    ]
    snapshots = [
        (day(n), ahead, "Z", "T", "NA", 30 - ahead, (30 - ahead) // 5)
        for n in range(1, 46)
        for ahead in (22, 9, 4, 0)
    ]
    bookings = [row for row in bookings if row[1] != "Z"]

    def results(bookings, closures, snapshots):
        return plain(
            read_all(
                AS_OF,
                bookings=table(BOOKINGS, bookings),
                closures=table(CLOSURES, closures),
                snapshots=table(SNAPSHOTS, snapshots),
            )
        )

    past = (
        [
            (
                *row[:5],
                row[5] if row[5] and row[5] <= AS_OF else None,
                row[6],
                row[7] and row[0] <= AS_OF,
            )
            for row in bookings
            if row[4] <= AS_OF
        ],
        [(*row[:3], min(row[3], AS_OF), *row[4:]) for row in closures if row[2] <= AS_OF],
        [row for row in snapshots if (row[0] - AS_OF).days <= row[1]],
    )
    for rows in past:
        random.Random(2).shuffle(rows)
    assert results(*past) == results(bookings, closures, snapshots)


def test_snapshots_give_what_the_same_bookings_give(bookings):
    totals = {}
    for date, itinerary, fare_class, pos, made, cancelled, seats, _ in bookings:
        for dcp in DCPS:
            total = totals.setdefault((date, dcp, itinerary, fare_class, pos), [0, 0])
            total[0] += seats * ((date - made).days >= dcp)
            total[1] += seats * bool(cancelled and (date - cancelled).days >= dcp)
    rows = [(*key, *total) for key, total in totals.items()]
    single = read_all(AS_OF, bookings=table(BOOKINGS, bookings))[1]["A+"]

    def cancelled(history):
        found, seats = history.cancellations, np.zeros((20, 4, 4))
        np.add.at(seats, (found.departure, found.cancelled_in, found.product), found.seats)
        return seats.tolist()

    for kept in (rows, [row for row in rows if row[5]]):  # an export may leave out zeros
        rolled = read_all(AS_OF, snapshots=table(SNAPSHOTS, kept))[1]["A+"]
        assert plain(rolled.bookings) == plain(single.bookings)
        assert cancelled(rolled) == cancelled(single)
        assert spells(rolled) == []


def test_closures_cover_their_scope_and_end_at_the_as_of_day():
    closures = [
        (day(25), "T", day(15), day(24), None, None, "B"),
        (day(25), "F", day(18), day(19), "A", "NA"),
        (day(25), "T", day(10), day(11)),
        (day(25), "F", day(21), day(22)),
    ]
    departures = read_all(AS_OF, closures=table(CLOSURES, closures), departures=dates(25))[2]
    assert spells(departures["A+"][0].so_far) == [
        (0, (0,), 7, 6),
        (0, (1, 3), 15, 14),
        (0, (3,), 10, 5),
    ]
    assert spells(departures["Z"][0].so_far) == [(0, (0,), 15, 14)]


@pytest.mark.parametrize(("date", "has_record"), [(10, True), (25, False)])
def test_only_a_flown_date_gives_a_record_of_closures(date, has_record):
    closures = table(CLOSURES, [(day(date), "T", day(5), day(6))])
    histories = read_all(AS_OF, closures=closures, departures=dates(10, 25))[1]
    assert histories["Z"].has_record == has_record


def test_odd_cancellations_in_the_records_for_a_replay():
    rows = [
        (day(10), "Z", "T", "NA", day(5), day(1), 1),  # cancelled before it was made
        (day(10), "Z", "T", "NA", day(6), day(12), 2),  # cancelled after departure
        (day(10), "Z", "T", "NA", day(7), day(8), 3, True),  # cancelled, yet marked a no-show
        (day(10), "Z", "T", "NA", day(8), day(21), 4),  # cancelled after the as-of day
    ]
    with filled(bookings=table(BOOKINGS, rows)) as warehouse:
        catalogue = read.catalogue(warehouse, AS_OF, LoadSettings())
        records = read.booking_records(warehouse, catalogue, day(1), day(20))["Z"]
        (departure,) = read.flown_departures(warehouse, catalogue, day(1), day(20))["Z"]
    assert records.seats.tolist() == [4, 3, 2, 1]
    assert records.cancelled_days_before.tolist() == [-1, 2, -1, 5]
    assert records.no_show.tolist() == [False, False, True, False]
    assert (departure.date, departure.dcp, departure.booked.sum()) == (day(10), 0, 0)


@pytest.mark.parametrize(("heir", "classes", "sold"), [("", ["T", "V"], [1, 2]), ("T", ["T"], [3])])
def test_a_class_no_longer_sold_keeps_its_history(heir, classes, sold):
    rows = [
        (day(n), "Z", c, "NA", day(n - 15), None, s)
        for n in (5, 25)
        for c, s in (("T", 1), ("V", 2))
    ]
    _, histories, departures = read_all(
        AS_OF,
        bookings=table(BOOKINGS, rows),
        fare_classes=f"fare_class,compartment,replaced_by\nF,M,\nT,M,\nV,M,{heir}",
    )
    (departure,) = departures["Z"]
    assert departure.network.fare_class.tolist() == classes
    assert histories["Z"].bookings.toarray().reshape(4, -1)[1].tolist() == sold
    assert departure.booked.tolist() == sold
    assert departure.offered.tolist() == [name == "T" for name in classes]
