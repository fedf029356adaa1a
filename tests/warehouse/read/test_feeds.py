"""Flight Z leaves daily, and sells one seat on each of its last 20 days."""

import pytest

from tests.warehouse.inputs import (
    BOOKINGS,
    CLOSURES,
    SNAPSHOTS,
    dates,
    day,
    read_all,
    spells,
    table,
)

FLIGHTS = table("departure_date,leg", [(day(n), "Z") for n in range(1, 111)])
AS_OF = day(90)


def from_bookings(arrived):
    rows = [
        (day(n), "Z", "T", "NA", day(made))
        for n in range(1, 111)
        for made in range(n - 19, n + 1)
        if arrived(n, made)
    ]
    return flight(bookings=table(BOOKINGS, rows), departures=FLIGHTS)


def from_snapshots(arrived, days=(20, 10, 4, 0)):
    rows = [
        (day(n), ahead, "Z", "T", "NA", max(20 - ahead, 0))
        for n in range(1, 111)
        for ahead in days
        if arrived(n, ahead)
    ]
    return flight(snapshots=table(SNAPSHOTS, rows), departures=FLIGHTS)


def flight(**tables):
    catalogue, histories, departures = read_all(AS_OF, **tables)
    alerts = {alert.kind: alert.message for alert in catalogue.alerts["Z"]}
    return alerts, histories["Z"], departures["Z"]


def test_a_feed_that_is_a_day_late_is_sound():
    alerts, history, departures = from_bookings(lambda _, made: made < 90)
    assert (alerts, len(history), spells(departures[0].so_far)) == ({}, 90, [])


def test_a_stopped_feed_is_not_zero_demand():
    alerts, history, departures = from_bookings(lambda _, made: made <= 80)
    assert f"since {day(80)}, 10 days ago" in alerts["feed_stopped"]
    assert history.bookings.toarray().tolist() == [[0, 10, 6, 4]] * 80
    assert spells(departures[4].so_far) == [(0, (0,), 14, 5)]


def test_a_gap_in_the_feed_is_unknown():
    alerts, history, _ = from_bookings(lambda _, made: not 41 <= made <= 45)
    assert f"{day(41)} to {day(45)}" in alerts["feed_gap"]
    assert {(42, (0,), 2, 0), (49, (0,), 9, 5)} < set(spells(history))
    assert {row for row, *_ in spells(history)} == set(range(40, 64))


def test_a_timetable_older_than_the_feed_adds_no_empty_departures():
    alerts, history, _ = from_bookings(lambda n, _: n > 30)
    assert "30 flight date(s)" in alerts["history_starts_late"]
    assert len(history) == 60


def test_a_listed_flight_without_any_booking_flew_empty():
    alerts, history, _ = flight(departures=FLIGHTS)
    assert (list(alerts), len(history)) == (["no_bookings"], 90)


def test_a_quiet_flight_has_no_stopped_feed():
    rows = [(day(n), "Z", "T", "NA", day(n - 3)) for n in range(1, 80, 6)]
    alerts, history, _ = flight(bookings=table(BOOKINGS, rows), departures=FLIGHTS)
    assert (alerts, len(history), spells(history)) == ({}, 90, [])


def test_snapshots_on_other_days_are_interpolated():
    alerts, history, departures = from_snapshots(lambda *_: True, days=(21, 20, 14, 7, 0))
    assert alerts == {}
    assert history.bookings.toarray().tolist() == [[0, 10, 6, 4]] * 90
    # Five days out, the last snapshot is that of day 7.
    assert departures[4].booked.tolist() == [13]
    assert spells(departures[4].so_far) == [(0, (0,), 6, 5)]


def test_lone_bookings_between_snapshots_are_spread_without_bias():
    rows = [
        (day(n), *read)
        for n in range(1, 91)
        for read in [(20, "Z", "T", "NA", 0), (0, "Z", "T", "NA", 1)]
    ]
    bookings = flight(snapshots=table(SNAPSHOTS, rows))[1].bookings.toarray()
    assert bookings.max(axis=1).tolist() == [1] * 90
    assert bookings.mean(axis=0) == pytest.approx([0, 0.5, 0.3, 0.2], abs=0.03)


def test_bookings_between_snapshots_fall_on_the_days_on_sale():
    rows = [(day(21), 20, "Z", "T", "NA", 2, 0), (day(21), 0, "Z", "T", "NA", 18, 10)]
    closed = [(day(21), "T", day(1), day(9)), (day(21), "T", day(5), day(13))]  # 20 to 8 days out
    history = flight(snapshots=table(SNAPSHOTS, rows), closures=table(CLOSURES, closed))[1]
    assert history.bookings.toarray().tolist() == [[2, 0, 8, 8]]
    # Half the cancellations would be due by DCP 1, but only two seats were held.
    assert history.cancellations.seats.tolist() == [2, 6, 2]


def test_missing_snapshots_are_not_zero_demand():
    lost = {(1, 10), (2, 20), (2, 10), (3, 0), (4, 4), (4, 0)}
    alerts, history, _ = from_snapshots(lambda n, ahead: n != 5 and (n, ahead) not in lost)
    assert "10 snapshot day(s) are missing on 5 flight date(s)" in alerts["missing_snapshots"]
    assert history.dates[:4].tolist() == [day(1), day(2), day(3), day(6)]
    assert history.bookings.toarray()[:3].tolist() == [[0, 10, 6, 4], [0, 10, 6, 4], [0, 10, 6, 0]]
    assert spells(history) == [(2, (0,), 3, 0)]


def test_stopped_snapshots_raise_an_alert():
    alerts, _, departures = from_snapshots(lambda n, ahead: n - ahead <= 80)
    assert "feed_stopped" in alerts
    assert spells(departures[0].so_far) == [(0, (0,), 19, 1)]


def test_net_totals_that_fall_are_cancellations_and_duplicates_count_once():
    rows = [
        (day(1), ahead, "Z", "T", "NA", net)
        for ahead, net in ((20, 2), (10, 7), (10, 7), (4, 4), (0, 5))
    ]
    _, history, _ = flight(snapshots=table(SNAPSHOTS, rows))
    assert history.bookings.toarray().tolist() == [[2, 5, 0, 1]]
    cancelled = history.cancellations
    assert (cancelled.cancelled_in.tolist(), cancelled.seats.tolist()) == ([2], [3])


def test_a_product_that_drops_out_of_the_snapshots_is_unknown():
    rows = [(day(1), ahead, "A", "F", "NA", 1) for ahead in (20, 10, 4, 0)]
    rows += [(day(1), ahead, "A", "T", "NA", 2) for ahead in (20, 10)]
    assert spells(read_all(AS_OF, snapshots=table(SNAPSHOTS, rows))[1]["A+"]) == [(0, (1,), 9, 0)]


def test_bookings_win_over_snapshots_of_the_same_departure():
    alerts, history, _ = flight(
        bookings=table(BOOKINGS, [(day(2), "Z", "T", "NA", day(1))]),
        snapshots=table(SNAPSHOTS, [(day(n), 0, "Z", "T", "NA", 3) for n in (1, 2)]),
        departures=dates(1, 2),
    )
    assert history.bookings.sum(axis=1).tolist() == [3, 1]
    assert list(alerts) == ["bookings_and_snapshots"]
