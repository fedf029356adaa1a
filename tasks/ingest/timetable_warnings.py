"""What the timetable says against the itineraries, and which flights look renumbered."""

import datetime as dt

from yieldtree.tasks.domain.alerts import Alert
from yieldtree.tasks.domain.faults import EXAMPLES
from yieldtree.tasks.warehouse.statements import Warehouse

_LONGEST_WAIT = 18 * 60  # minutes; a longer one is likelier a connection just missed
_SUCCESSOR_DAYS = 7  # from the last flight under the old number to the first under the new
_SUCCESSOR_MINUTES = 90  # between their times of departure
_OWN_HISTORY = dt.timedelta(days=365)  # after which a flight needs no other's


def broken_itineraries(warehouse: Warehouse) -> list[Alert]:
    found = warehouse.rows("queries/ingest/checks/connections", longest_wait=_LONGEST_WAIT)
    if not found:
        return []
    message = (
        f"The legs of {len({itinerary for itinerary, _ in found}):,} itinerary(ies) do not join, "
        "yet each booking takes a seat on all of them. Give each choice of flights an itinerary "
        "of its own, with its legs in the order flown and the right day_offset. "
        + _some([f"{itinerary}: {problem}" for itinerary, problem in found])
    )
    return [Alert("legs_do_not_join", message)]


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
