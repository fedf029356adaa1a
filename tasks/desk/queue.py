"""The morning queue: what needs an analyst, by cause, and ranked by the revenue at stake."""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import pandas as pd

from yieldtree.tasks.desk.entries import Entry, Finding, Row
from yieldtree.tasks.desk.grouping import OF_ALL_DATES, concerns, rows_by_cause
from yieldtree.tasks.desk.reasons import CHECKS, FAULT, NEARLY_FULL, SHIFT, expected_passengers
from yieldtree.tasks.desk.reference import YEAR, Reference
from yieldtree.tasks.desk.requests import Dates
from yieldtree.tasks.desk.surprise import add_surprise
from yieldtree.tasks.reporting.departures import Record
from yieldtree.tasks.warehouse.connection import Warehouse

WEEKS = 8  # before a flight, whose departures on the same weekday say what is usual
_BETWEEN_CODES = re.compile(r"[ /()]|[,.:;](?= |$)")
_ZERO_IF_UNKNOWN = (
    *("low_fare", "mean_fare", "top_fare"),
    *("peers", "groups_booked_now", "groups_cancelled_now"),
)


@dataclass(frozen=True, eq=False)
class Queue:
    reference: Reference
    cabins: pd.DataFrame
    flights: dict[tuple[str, dt.date], Entry]  # all, by leg and date
    alerts: list[Entry]
    rows: list[Row]

    @classmethod
    def read(cls, warehouse: Warehouse, reference: Reference, flown: dt.date | None = None) -> Self:
        """All dates on sale, or one that has flown."""
        first, last = flown or reference.first, flown or reference.last
        cabins = _cabins(warehouse, reference, first, last, flown is not None)
        flights = _flights(cabins, reference)
        faults = warehouse.records("queries/desk/faults", first=first, last=flown or dt.date.max)
        alerts = [_alert(fault, flights) for fault in faults]
        rows = rows_by_cause(flights.values(), alerts, reference)
        return cls(reference, cabins, flights, alerts, rows)

    def among(self, route: str | None, dates: Dates) -> tuple[list[Row], list[Entry]]:
        """The rows and the flights that match.

        A `route` is part of a leg's code or stations, or the code of an itinerary.
        """
        matches = self._matcher(route, dates.first or dt.date.min, dates.last or dt.date.max)
        rows = [Row(*([*filter(matches, own)] for own in row)) for row in self.rows]
        rows = [row if row.entries else Row(row.effects) for row in rows if any(row)]
        flights = [*filter(matches, self.flights.values())]
        return sorted(rows, key=lambda row: -row.at_stake), flights

    def findings(self, flight: Entry) -> list[Finding]:
        """Its own, and the alerts that concern it."""
        alerts = [each.findings[0] for each in self.alerts if concerns(each, flight)]
        return [*alerts, *flight.findings]

    def cabins_of(self, leg: str, date: dt.date) -> list[Record]:
        """The largest first, with None for what is not known."""
        own = self.cabins[(self.cabins.leg == leg) & (self.cabins.date == date)]
        rows: list[Record] = own.astype(object).where(own.notna(), None).to_dict("records")  # type: ignore[assignment]
        return rows

    def _matcher(self, route: str | None, first: dt.date, last: dt.date) -> Callable[[Entry], bool]:
        stations, text = self.reference.stations, (route or "").casefold()
        networks = {flight.name: flight.network for flight in self.flights.values()}
        legs = {leg for leg, _ in self.reference.legs_of.get(route or "", ())} | {
            leg for leg in networks if text in f"{leg}\n{stations.get(leg, '')}".casefold()
        }
        near = {None, *map(networks.get, legs)} if legs else set()

        def matches(entry: Entry) -> bool:
            is_on_route = not legs.isdisjoint(entry.legs) if entry.legs else entry.network in near
            return (is_on_route or not route) and first <= (entry.date or first) <= last

        return matches


def _cabins(
    warehouse: Warehouse, reference: Reference, first: dt.date, last: dt.date, flown: bool
) -> pd.DataFrame:
    given = {"first": first, "last": last, "flown": flown, "today": reference.today}
    given |= {"year": YEAR, "weeks": WEEKS, "longest": reference.longest}
    given |= {"group_seats": reference.settings.desk.group_seats, "nearly_full": NEARLY_FULL}
    with warehouse.registered(leg_fares=reference.leg_fares):
        cabins = warehouse.frame("queries/desk/cabins", **given)
    cabins = cabins.fillna(dict.fromkeys(_ZERO_IF_UNKNOWN, 0))
    cabins["date"] = cabins.pop("departure_date").to_numpy().astype("datetime64[D]").astype(object)
    cabins["passengers"] = expected_passengers(cabins)
    add_surprise(cabins)
    return cabins


def _flights(cabins: pd.DataFrame, reference: Reference) -> dict[tuple[str, dt.date], Entry]:
    found: dict[object, dict[str, Finding]] = defaultdict(dict)
    for check in CHECKS:
        for row, at_stake in check.at_stake(cabins, reference.settings.desk).dropna().items():
            cabin = cabins.iloc[row]
            words = check.words(cabin)
            if cabin.compartments > 1:
                words = f"{cabin.compartment}: {words}"
            own = found[cabin.leg, cabin.date]
            if not any(words in said for said in own):
                own[words] = Finding(at_stake, check.kind, check.direction, words)
    counts = cabins.groupby(["date", "leg", "network"])[["capacity", "booked_now", "passengers"]]
    flights = {}
    for date, leg, network, *seats in counts.sum().reset_index().itertuples(index=False, name=None):
        findings = sorted(found.get((leg, date), {}).values(), reverse=True)
        flights[leg, date] = Entry(date, leg, network, [leg], findings, True, *seats)
    return flights


def _alert(fault: Record, flights: dict[tuple[str, dt.date], Entry]) -> Entry:
    """It concerns the legs that its message names, or else its whole network."""
    legs, date = fault["network_legs"], fault["departure_date"]
    if len(legs) > 1:
        legs = sorted(set(legs).intersection(_BETWEEN_CODES.split(fault["message"])))
    kind = SHIFT if fault["kind"] == SHIFT else FAULT
    findings = [Finding(_at_stake(fault, legs), kind, fault["kind"], fault["message"])]
    if len(legs) == 1 and (flight := flights.get((legs[0], date))):
        return flight._replace(findings=findings)
    return Entry(date, fault["label"], fault["network"], legs, findings)


def _at_stake(fault: Record, legs: list[str]) -> float:
    """The revenue to come on its legs. A remark on the history has none, and so ranks last."""
    if not (
        fault["severity"] == "error" or fault["departure_date"] or fault["kind"] in OF_ALL_DATES
    ):
        return 0.0
    share = len(legs) / len(fault["network_legs"]) if legs else 1
    return float(fault["revenue"] * share)
