"""What rows mean: their dialect, currency, local date, seats and identity."""

import pytest

from tests.timetables import flights, line, sold_as
from tests.warehouse.inputs import day, table
from yieldtree.tasks.domain.errors import InputError

AIRLINE = {
    "flights": flights(
        line("XY1", "OSL-TOS", "0020-0210", last=500), line("XY2", "LAX-SEA", "1800-2030", last=500)
    ),
    **sold_as("XY1", "XY2"),
}
FIRST = "departure_date,itinerary,fare_class,pos,booked_on"
STORED = (
    "select booking_id, departure_date, cancelled_on, seats from bookings order by all nulls last"
)


def rows(more, *records):
    """Each record has its departure and its day of booking, and then the `more` columns."""
    dated = [[day(n) if isinstance(n, int) else n for n in record[:2]] for record in records]
    return table(
        f"{FIRST},{more}",
        [(d, "XY1", "Y", "NO", b, *r[2:]) for (d, b), r in zip(dated, records, strict=True)],
    )


def test_a_feed_keeps_its_dialect_until_a_setting_changes_it(regional):
    header = "booking_id,fare_paid"
    first = rows(header, ("25/03/2027", "01/03/2027", "a", "1.200.000"))
    second = rows(header, ("04/05/2027", "02/03/2027", "b", "950.000"))
    regional.load(**AIRLINE, bookings=first)
    regional.load(bookings_20270302=second)
    paid = "select departure_date, fare_paid from bookings where booking_id = 'b'"
    assert regional.sql(paid) == [(day(65), 950_000)]

    changed = rows(header, ("03/26/2027", "03/03/2027", "c", None))
    with pytest.raises(InputError, match=r"is 'mdy', but .* is 'dmy'.* load.date_order=mdy"):
        regional.load(bookings_20270303=changed)
    regional.load({"date_order": "mdy"}, bookings_20270303=changed)
    regional.undo()
    regional.load(bookings_20270304=second.replace(",b,", ",d,"))
    assert regional.sql(paid.replace("'b'", "'d'")) == [(day(65), 950_000)]


def test_amounts_are_converted_at_the_rate_of_their_day(regional):
    sales = [(20, 1, "a", 100, "EUR"), (20, 1, "b", 400, "pln"), (20, 9, "c", "400 zł", None)]
    mixed = rows("booking_id,fare_paid,Ticket Currency", *sales)
    with pytest.raises(InputError, match=r"several currencies \(EUR, PLN\).*exchange_rates"):
        regional.load(**AIRLINE, bookings=mixed)
    rates = f"currency,rate,from_date\nPLN,0.25,\nPLN,0.2,{day(5)}"
    regional.load({"currency": "eur"}, **AIRLINE, bookings=mixed, exchange_rates=rates)
    assert regional.sql("select fare_paid from bookings order by booking_id") == [
        (100,),
        (100,),
        (80,),
    ]
    with pytest.raises(InputError, match="is in GBP, not EUR"):
        regional.load(fares_1="itinerary,fare_class,pos,Fare (GBP)\nXY1,Y,NO,90")


def test_stamps_in_utc_get_the_date_of_their_origin(regional):
    stamps = [
        ("2027-03-09T23:20:00Z", "XY1", "2027-03-01T23:10:00Z"),
        ("2027-03-11 02:00 UTC", "XY2", "2027-03-11T01:00:00+00:00"),
        ("2027-03-11T03:00:00+01:00", "XY2", "2027-03-03T00:10:00+09:00"),
        ("2027-03-10T00:00:00Z", "XY2", "2027-03-04"),  # only a date
        ("2027-03-10T18:00:00Z", "XY2", "2027-03-05"),  # the local time, whatever it says
        ("2027-03-10", "xy 01", "2027-03-11 00:05"),  # sold in the night after
    ]
    records = [(date, code, "y", "NO", booked) for date, code, booked in stamps]
    warnings = regional.load(**AIRLINE, bookings=table(FIRST, records))
    found = regional.sql("select departure_date, booked_on from bookings order by rowid")
    assert found == [(day(10), day(n)) for n in (2, 10, 3, 4, 5, 10)]
    assert "'xy 01' as 'XY1'" in warnings["respelt_codes"]


def test_stamps_on_rows_that_are_all_set_aside_do_no_harm(regional):
    regional.load(
        {"max_bad_rows": 1}, **AIRLINE, bookings=rows("seats", ("2027-03-09T23:20Z", "?", 1))
    )
    assert regional.report.tables[-1].set_aside == 1


def test_each_row_is_stored_merged_or_skipped(regional):
    records = [
        (20, 1, "a", 1, "Confirmed", day(2), "ADT"),
        (20, 1, "a", 1, "Confirmed", day(2), "ADT"),
        (20, 1, "a", 1, "Confirmed", None, "INF"),
        (20, 1, "b", 0),
        (20, 1, "c", 1, "GK"),
        (20, 1, "d", 1, None, "2099-12-31"),
        (3, 1, "e", 1, None, "2099-12-31"),
    ]
    file = rows("booking_id,seats,status,cancelled_on,Pax Type", *records) + "\nTotal,,,,,,6"
    warnings = regional.load(**AIRLINE, bookings=file)
    assert regional.held(5) == {("XY1", "Y", 20): 3}
    assert "live_with_date" in warnings
    assert "cancelled_after_departure" not in warnings
    outcomes = "select outcome, sum(row_count) from load_rows where file like 'b%' group by all"
    assert dict(regional.sql(outcomes)) == {"stored": 4, "merged": 1, "skipped": 3}
    assert "1 skipped (a passenger type without a seat)" in regional.report.tables[-1].effect
    with pytest.raises(InputError, match="column seats: '0'"):  # it may be meant to cancel
        regional.load(bookings=rows("booking_id,seats", (20, 1, "d", 0)))


@pytest.mark.parametrize("code", ["a", None])
def test_a_refund_gives_back_its_seats_once(regional, code):
    header = "booking_id,seats,fare_paid"
    regional.load(**AIRLINE, bookings=rows(header, (20, 1, code, 4, 90), (20, 2, code, -1, -90)))
    for _ in range(2):
        regional.load(bookings_20270305=rows(header, (20, 5, code, -2, -90)))
    ended = "select cancelled_on, seats, booked_on, fare_paid from bookings order by all nulls last"
    assert regional.sql(ended) == [
        (cancelled, seats, day(1), 90) for cancelled, seats in [(day(2), 1), (day(5), 2), (None, 1)]
    ]
    with pytest.raises(InputError, match=r"row 2, column seats: '-3' is a refund, but no booking"):
        regional.load(bookings=rows(header, (20, 6, code, -3, -90)))


def test_an_id_that_returns_after_its_flight_is_a_new_booking(regional):
    old, new = (5, 1, "K", 4), (400, 380, "K", 1)
    regional.load(**AIRLINE, bookings=rows("booking_id,seats", old))
    for file in [new], [old], [old, new]:
        regional.load(bookings=rows("booking_id,seats", *file))
        assert regional.sql(STORED) == [
            ("K", day(400), None, 1),
            (f"K ({day(5)})", day(5), None, 4),
        ]


def test_one_absurd_date_is_not_today_and_a_free_ticket_no_fare(regional):
    sales = [(20, n, f"b{n}", 200 * (n % 2)) for n in range(1, 5)]
    sales.append(("2098-03-20", "2098-03-01", "far", None))
    unlisted = {name: text for name, text in AIRLINE.items() if name != "fares"}
    warnings = regional.load(**unlisted, bookings=rows("booking_id,fare_paid", *sales))
    assert regional.report.last_recorded == day(4)
    assert "2098-03-01" in warnings["stray_dates"]
    assert "XY1/Y/NO 200." in warnings["fare_from_prices"]
    regional.load(bookings=rows("booking_id,status", (20, 1, "b1", "XX")))
    assert regional.sql("select max(cancelled_on) from bookings") == [(day(4),)]
