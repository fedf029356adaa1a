"""A small simulated airline, and its bookings as different systems would export them each night."""

import csv
import datetime as dt
import gzip
import io
import random
from collections import Counter
from dataclasses import dataclass
from zoneinfo import ZoneInfo

import pyarrow as pa
import pyarrow.parquet as pq
import xlsxwriter
from babel.dates import format_date

from tests.timetables import flights, line, sold_as
from tests.warehouse.inputs import day

ORIGINS = {"XY1": ("NRT", "Asia/Tokyo", 7), "XY22": ("LAX", "America/Los_Angeles", 21)}
RATES = {"EUR": 1, "PLN": 0.25, "IDR": 0.00005}
AIRLINE = {
    "flights": flights(
        line("XY1", "NRT-CTS", "0700-0845", last=60), line("XY22", "LAX-SEA", "2100-2345", last=60)
    ),
    "exchange_rates": "currency,rate\n" + "\n".join(f"{name},{x:f}" for name, x in RATES.items()),
    **sold_as(*ORIGINS),
}
LAST_NIGHT = 20
DATES = {
    "yyyy-MM-dd": None,
    "dd/MM/yyyy": "dmy",
    "M/d/yy": "mdy",
    "dd.MM.yy": "dmy",
    "d-MMM-yy": None,
    "d MMMM yyyy": None,
}


@dataclass(frozen=True)
class Sale:
    """Days are those of `day`, and the fare is in euros."""

    code: str
    leg: str
    departs: int
    booked: int
    cancelled: int | None
    seats: int
    fare: float

    def known_on(self, night):
        cancelled = self.cancelled and self.cancelled <= night and day(self.cancelled)
        return day(self.departs), self.leg, day(self.booked), cancelled or None, self.fare


def simulated_sales(rng):
    sales = []
    for number in range(60):
        booked = rng.randint(1, LAST_NIGHT)
        cancelled = rng.randint(booked, LAST_NIGHT) if rng.random() < 0.3 else None
        when = rng.randint(30, 36), booked, cancelled
        fare = rng.choice([45, 99.5, 312.5, 1250])
        sales.append(Sale(f"0{number}", rng.choice([*ORIGINS]), *when, rng.randint(1, 3), fare))
    return sales


def truth(sales, night):
    seats = Counter()
    for sale in sales:
        if sale.booked <= night:
            seats[sale.known_on(night)] += sale.seats
    return seats


class Exporter:
    """A system with habits drawn once, and kept from night to night."""

    def __init__(self, rng: random.Random):
        self.rng = rng
        self.dates, self.language = rng.choice([*DATES]), rng.choice(["en", "it", "pl", "nl", "tr"])
        self.decimal, self.currency = rng.choice(".,"), rng.choice([*RATES])
        self.format = rng.choice(["csv", "csv", "csv.gz", "parquet", "xlsx"])
        self.delimiter, self.encoding = rng.choice(",;\t"), rng.choice(["utf-8-sig", "utf-16"])
        self.cancels = rng.choice(["date", "last change", "refund"])
        self.has_ids = rng.random() < 0.6 or self.cancels == "refund"
        self.is_whole, self.in_utc, self.pads, self.has_signs = (
            rng.random() < 0.4 for _ in range(4)
        )

    @property
    def settings(self):
        """What its user would say, if asked."""
        return {
            "date_order": DATES[self.dates],
            "decimal": self.decimal,
            "language": self.language,
            "mode": "replace" if self.is_whole else "append",
        }

    def write(self, folder, sales, since, night):
        """The file of a night, and its number of rows."""
        first = 0 if self.is_whole else since
        rows = [row for sale in sales for on, row in self._rows(sale, night) if first < on <= night]
        self.rng.shuffle(rows)
        rows += [row | {"seats": "0", "fare_paid": "0"} for row in rows[:1] if row["seats"] > "0"]
        header = [name for name in rows[0] if name != "booking_id" or self.has_ids]
        self.rng.shuffle(header)
        cells = [[row[name] for name in header] for row in rows]
        titles = [name.replace("_", " ").title() for name in header]
        self._save(folder / f"bookings_{day(night):%Y%m%d}.{self.format}", titles, cells)
        return len(rows)

    def _rows(self, sale, night):
        """Each with the day on which it last changed."""
        is_cancelled = sale.cancelled and sale.cancelled <= night
        row = {
            "booking_id": sale.code,
            "departure_date": self._departure(sale),
            "itinerary": f"xy{sale.leg[2:]:0>4}" if self.pads else sale.leg,
            "fare_class": "Y",
            "pos": "NO",
            "booked_on": self._date(sale.booked),
            "seats": str(sale.seats),
            "fare_paid": self._money(sale.fare),
        } | ({} if self.has_signs else {"currency_code": self.currency})
        if self.cancels == "refund":
            yield sale.booked, row
            if is_cancelled:
                back = {"seats": f"-{sale.seats}", "fare_paid": f"-{row['fare_paid']}"}
                yield sale.cancelled, row | back | {"booked_on": self._date(sale.cancelled)}
            return
        changed = sale.cancelled if is_cancelled else sale.booked
        if self.cancels == "last change":
            row["status"] = "Canceled" if is_cancelled else "Confirmed"
        is_dated = is_cancelled or self.cancels == "last change"
        yield changed, row | {"cancelled_on": self._date(changed) if is_dated else ""}

    def _date(self, number):
        return format_date(day(number), self.dates, self.language)

    def _departure(self, sale):
        if not self.in_utc:
            return self._date(sale.departs)
        _, zone, hour = ORIGINS[sale.leg]
        moment = dt.datetime.combine(day(sale.departs), dt.time(hour), ZoneInfo(zone))
        return f"{moment.astimezone(dt.UTC):%FT%TZ}"

    def _money(self, euros):
        text = f"{euros / RATES[self.currency]:,.2f}".removesuffix(".00")
        text = text if self.decimal == "." else text.translate(str.maketrans(".,", ",."))
        return f"{text} {self.currency}" if self.has_signs else text

    def _save(self, path, titles, cells):
        if self.format == "parquet":
            pq.write_table(pa.table(list(zip(*cells, strict=True)), titles), path)
        elif self.format == "xlsx":
            with xlsxwriter.Workbook(path) as book:
                sheet = book.add_worksheet()
                for number, row in enumerate([["Nightly export"], titles, *cells]):
                    sheet.write_row(number, 0, row)
        else:
            csv.writer(text := io.StringIO(), delimiter=self.delimiter).writerows([titles, *cells])
            content = text.getvalue().encode(self.encoding)
            path.write_bytes(gzip.compress(content) if self.format == "csv.gz" else content)
