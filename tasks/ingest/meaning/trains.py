"""The seats of the trips of a GTFS feed, which come from the table `seats`."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from yieldtree.tasks.domain.alerts import Alert
from yieldtree.tasks.domain.runs import TableReport
from yieldtree.tasks.ingest.files.folder import InputFile
from yieldtree.tasks.ingest.files.parsed import ParsedTable
from yieldtree.tasks.ingest.files.schedule import Line, Schedule, Trip
from yieldtree.tasks.ingest.merging.plan import UnclearError
from yieldtree.tasks.warehouse.statements import Warehouse

_NAMED = 10


def seat_trips(parsed: ParsedTable, schedule: Schedule, warehouse: Warehouse) -> None:
    """Repeat each line of `flights` for each compartment that `seats` gives its trip."""
    if not schedule.trips:
        return
    seats = warehouse.records("queries/ingest/load/seats")
    cabins = {row: _cabins(trip, seats) for row, trip in schedule.trips.items()}
    if not any(cabins.values()):
        raise UnclearError(
            "GTFS gives no seats, and no row of the table seats fits a trip of this feed. Load "
            "it with a seats.csv of compartment and capacity"
        )
    numbers = parsed.row_numbers.tolist()
    own = [(place, cabin) for place, row in enumerate(numbers) for cabin in cabins[row]]
    parsed.take(np.array([place for place, _ in own], np.int64))
    for name in ("compartment", "capacity", "denied_boarding_cost"):
        parsed.set(name, pa.array([cabin[name] for _, cabin in own]))
    if seatless := sorted({row for row in numbers if not cabins[row]}):
        parsed.left_out["skipped", "no seats"] = len(seatless)
        note = f"has {len(seatless):,} trip(s) without a row in seats, first row {seatless[0]}"
        parsed.warn("flights_without_seats", f"{note}; they are left out")
    trips = schedule.trips.values()
    if idle := [row for row in seats if not any(_fits(row, trip) for trip in trips)]:
        names = ", ".join(sorted({repr(row["service"] or row["route"]) for row in idle})[:_NAMED])
        parsed.warn("unused_seats", f"has no trip for these routes or services of seats: {names}")


def seats_unused(reports: Sequence[TableReport], merged: list[InputFile]) -> list[Alert]:
    changed = {report.name for report in reports if report.added + report.changed + report.removed}
    fed = (file.schedule.trips for file in merged if file.schedule and file.table == "flights")
    if "seats" not in changed or any(fed):
        return []
    return [Alert("unused_seats", "The new seats take effect when a GTFS feed is loaded again.")]


def _cabins(trip: Trip, seats: list[Line]) -> list[Line]:
    """A more specific row wins, and takes a blank cost from a more general one."""
    found: dict[str, Line] = {}
    for row in seats:
        if _fits(row, trip):
            stated = {name: value for name, value in row.items() if value is not None}
            found[row["compartment"]] = found.get(row["compartment"], row) | stated
    return list(found.values())


def _fits(row: Line, trip: Trip) -> bool:
    is_on_route = not row["route"] or row["route"] in trip.routes
    return is_on_route and (not row["service"] or row["service"] in trip.services)
