"""Warnings about itineraries whose legs do not connect, and flights that look renumbered."""

import datetime as dt
from collections import defaultdict

from yieldtree.tasks.domain.alerts import Alert
from yieldtree.tasks.domain.faults import EXAMPLES
from yieldtree.tasks.warehouse.clocks import EPOCH
from yieldtree.tasks.warehouse.connections import changes_between, first_connections, first_date
from yieldtree.tasks.warehouse.services import Timetable, earlier
from yieldtree.tasks.warehouse.statements import Warehouse

_LONGEST_WAIT = 18 * 60  # minutes; a longer one is likelier a connection just missed
_SUCCESSOR_DAYS = 7  # from the last flight under the old number to the first under the new
_SUCCESSOR_MINUTES = 90  # between their times of departure
_OWN_HISTORY = dt.timedelta(days=365)  # by then a flight has enough history of its own


def broken_itineraries(warehouse: Warehouse, today: dt.date) -> list[Alert]:
    steps = warehouse.rows("queries/warehouse/read/changes_of_leg")
    if not steps:
        return []
    timetable = Timetable.read(warehouse.rows)
    stations = {leg: ends for leg, *ends in warehouse.rows("queries/warehouse/read/stations")}
    found: list[tuple[str, str]] = []
    other_days: dict[str, int] = defaultdict(int)  # by itinerary, the days that need other offsets
    for before, leg, later, source, itineraries in steps:
        if before in stations and leg in stations and stations[before][1] != stations[leg][0]:
            problem = f"{before} arrives at {stations[before][1]}, but {leg} leaves from "
            problem += stations[leg][0]
        else:
            problem = _problem_in_time(timetable, before, leg, later, source)
        if problem:
            found += [(itinerary, problem) for itinerary, _ in itineraries]
        if source == "timetable":
            choices = first_connections(timetable, before, leg)
            days = sum(days for other, days in choices.items() if other != later)
            for itinerary, offset in itineraries if days else ():
                other_days[itinerary] |= earlier(days, offset)
    alerts = _misplaced_bookings(warehouse, other_days, today)
    if found:
        message = (
            f"The legs of {len(dict(found)):,} itinerary(ies) do not join, "
            "yet each booking takes a seat on all of them. Give each choice of flights an "
            "itinerary of its own, with its legs in the order flown and the right day_offset. "
            + _some([f"{itinerary}: {problem}" for itinerary, problem in sorted(found)])
        )
        alerts.append(Alert("legs_do_not_join", message))
    return alerts


def _problem_in_time(timetable: Timetable, before: str, leg: str, later: int, source: str) -> str:
    changes = changes_between(timetable, before, leg, later)
    if not changes:
        is_known = before in timetable.legs and leg in timetable.legs
        return f"{leg} never flies when {before} needs it" if is_known else ""
    if source == "built":  # it is not on sale in a period that does not allow it
        return ""
    if missed := sum(days for _, wait, days in changes if wait is not None and wait < 0):
        return f"{leg} leaves before {before} arrives, in the period from {first_date(missed)}"
    slow = sum(days for _, wait, days in changes if (wait or 0) > _LONGEST_WAIT)
    if slow and source == "timetable":
        hours, since = _LONGEST_WAIT // 60, first_date(slow)
        return f"{leg} leaves over {hours} hours after {before} arrives, in the period from {since}"
    return ""


def _misplaced_bookings(warehouse: Warehouse, days: dict[str, int], today: dt.date) -> list[Alert]:
    query = "queries/ingest/checks/bookings_off_period"
    rows = warehouse.rows(query, itineraries=list(days), today=today) if days else []
    misplaced = sorted((day, code, seats) for code, day, seats in rows if days[code] >> day & 1)
    if not misplaced:
        return []
    day, itinerary, _ = misplaced[0]
    message = (
        f"{sum(seats for *_, seats in misplaced):,} booked seat(s), first on {itinerary} on "
        f"{EPOCH + dt.timedelta(day)}, count on the wrong day of a later leg: on their dates the "
        "timetable connects on another day than the itinerary does. Give those dates an itinerary "
        "of their own with stated offsets, counted from its earliest leg, or load them as segments."
    )
    return [Alert("seats_on_wrong_day", message)]


def likely_successors(warehouse: Warehouse, today: dt.date) -> list[Alert]:
    found = warehouse.rows(
        "queries/ingest/checks/successors",
        since=max(today, dt.date.min + _OWN_HISTORY) - _OWN_HISTORY,
        most_days=_SUCCESSOR_DAYS,
        most_minutes=_SUCCESSOR_MINUTES,
    )
    if not found:
        return []
    message = (
        f"{len(found):,} flight(s) look renumbered. To take over the old number's history, name it "
        "in flights.succeeds. "
        + _some([f"{new} succeeds {old} on {day}" for new, old, day in found])
    )
    return [Alert("likely_successor", message)]


def _some(findings: list[str]) -> str:
    return "; ".join(findings[:EXAMPLES]) + ("; and more." if len(findings) > EXAMPLES else ".")
