"""Converting amounts into the warehouse's one currency."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from yieldtree.tasks.domain.arrays import Ints
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.ingest.files.currencies import (
    canonical_currency,
    possible_currencies,
    same_currency,
)
from yieldtree.tasks.ingest.files.folder import InputFile
from yieldtree.tasks.ingest.files.parsed import ParsedTable
from yieldtree.tasks.settings.files import LoadSettings
from yieldtree.tasks.warehouse.clocks import EPOCH
from yieldtree.tasks.warehouse.statements import Warehouse

CURRENCY_KEY = "", "", "currency"  # among the dialects: it holds for every table


class Exchange:
    """Converts the amounts of one load. Use it only after its `exchange_rates` are merged."""

    def __init__(
        self,
        warehouse: Warehouse,
        files: list[InputFile],
        remembered: str | None,
        settings: LoadSettings,
    ) -> None:
        named = settings.currency
        if (
            named
            and remembered
            and not same_currency(named, remembered)
            and settings.mode != "replace"
        ):
            raise InputError(
                f"load.currency is {named}, but the stored amounts are in {remembered}. To change "
                "it, load every table that has amounts again, with load.mode=replace."
            )
        self._warehouse, self._named = warehouse, named or remembered
        self._seen = sorted({name for file in files for _, name, _ in _amounts(file.parsed)})

    @cached_property
    def home(self) -> str | None:
        """Our currency: as set or remembered, else the one at rate 1, else the only one seen."""
        if self._named or not self._seen:
            return self._named
        for name, rates in self._rates.items():
            if all(rate == 1 for _, rate in rates):
                return name
        likeliest = min(self._seen, key=lambda name: len(possible_currencies(name)))
        is_alone = all(same_currency(likeliest, name) for name in self._seen)
        return likeliest if is_alone and not self._rates_of(likeliest) else None

    def convert(self, file: InputFile) -> None:
        """Convert bookings at the rate of their booking day.

        Other amounts take the rate of the date in the file's name, or else the latest.
        """
        parsed = file.parsed
        for column, name, rows in list(_amounts(parsed)):
            if self.home and same_currency(name, self.home):
                continue
            if not (rates := self._rates_of(name)):
                parsed.refuse(rows, column, self._without_rate(name))
                continue
            days = np.full(len(rows), ((file.day or dt.date.max) - EPOCH).days)
            if "booked_on" in parsed.rows.column_names:
                booked = parsed.rows["booked_on"].take(rows).cast(pa.int32())
                days = booked.fill_null(rates[-1][0]).to_numpy()
            since, worth = map(np.array, zip(*rates, strict=True))
            if len(early := rows[days < since[0]]):
                first = EPOCH + dt.timedelta(int(since[0]))
                parsed.refuse(early, column, f"is in {name}, whose rates start only on {first}")
            factor = np.ones(len(parsed.rows))
            factor[rows] = worth[np.searchsorted(since, days, side="right") - 1]
            parsed.set(column, pc.multiply(parsed.rows[column], factor))

    @cached_property
    def _rates(self) -> dict[str, list[tuple[int, float]]]:
        rates = defaultdict(list)
        for name, day, rate in self._warehouse.rows("queries/ingest/load/exchange_rates"):
            rates[canonical_currency(name)].append((day, rate))
        return dict(rates)

    def _rates_of(self, name: str) -> list[tuple[int, float]]:
        """Empty for a sign that several listed currencies share."""
        listed = [code for code in possible_currencies(name) if code in self._rates]
        return self._rates[listed[0]] if listed and (name in listed or len(listed) == 1) else []

    def _without_rate(self, name: str) -> str:
        if self.home:
            return f"is in {name}, not {self.home}; give its rate in the table exchange_rates"
        return (
            f"is in {name}, one of several currencies ({', '.join(self._seen)}); name yours with "
            "the setting load.currency, and give the others in the table exchange_rates"
        )


def _amounts(parsed: ParsedTable) -> Iterator[tuple[str, str, Ints]]:
    """Each column and stated currency, with the rows that have an amount in it."""
    for column, own in parsed.currencies.items():
        is_money = pc.not_equal(parsed.rows[column], 0)
        if column == "value":
            is_money = pc.and_(is_money, pc.equal(parsed.rows["action"], "min_fare"))
        has_amount = is_money.fill_null(False).to_numpy()
        for name in sorted({*own.names} - {""}):
            is_own = np.array([other == name for other in own.names])
            if len(rows := np.flatnonzero(has_amount & is_own[own.index])):
                yield column, name, rows
