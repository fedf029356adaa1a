"""Keeping the chained bookings and the built itineraries in step with a load."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import groupby, islice

import pyarrow as pa

from yieldtree.tasks.domain.alerts import Alert
from yieldtree.tasks.domain.faults import EXAMPLES, Cell, Fault, counted_warning
from yieldtree.tasks.ingest.chaining.journeys import Journeys
from yieldtree.tasks.ingest.chaining.state import chaining_state, record_chaining
from yieldtree.tasks.ingest.chaining.trips import Chainer, Place, Segment
from yieldtree.tasks.ingest.files.schema import TABLES
from yieldtree.tasks.ingest.merging.segments import define_fates
from yieldtree.tasks.settings.files import LoadSettings
from yieldtree.tasks.warehouse.restrictions import Restrictions
from yieldtree.tasks.warehouse.services import Route, Timetable
from yieldtree.tasks.warehouse.statements import Warehouse
from yieldtree.tasks.warehouse.statuses import UNKNOWN_STATUS

_QUERIES = "queries/ingest/chaining"
_RULES = ("listed", "priced", "classes")
_BATCH = 100_000  # rows held as Python objects at a time
_PNR_WARNINGS = {
    "mixed_classes": "change class on the way; each counts in that of its longest flight, "
    "or else in one that has a fare and the same cabins",
    "mixed_cabins": "change cabin on the way, which no class of theirs does; each part counts as "
    "a booking of its own",
    "no_through_fare": "connect in a market without a fare; each part counts as a booking of its "
    "own, at its own fare",
    "untimed_connections": "may connect between flights whose times are not all in flights; they "
    "are judged by departure times, or else connect if on one date",
}
_ROW_WARNINGS = {
    "ignored_status": "hold no seat, as on a waitlist; they are left out",
    "cancelled_without_date": "have a cancelled status but no cancelled_on; they count as "
    "cancelled on the day of booking",
    "repeated_segments": "are just like another row of their PNR; each counts, as a passenger of "
    "its own",
}


@dataclass(eq=False)
class Derivation:
    """Derives bookings and itineraries for one load, once its files are merged.

    `bookings` and `itineraries` each list the stale rows in `outgoing`, and return the new ones.
    """

    warehouse: Warehouse
    settings: LoadSettings
    place: Callable[[int], str]  # where a row of `segments` came from, for messages
    faults: list[Fault] = field(default_factory=list)
    warnings: list[Alert] = field(default_factory=list)

    def begin(self, changes_are_noted: bool) -> None:
        """Read the timetable, fares and settings, and decide which PNRs to chain.

        Only the PNRs in the load's `difference` are chained, provided that it holds every change to
        `segments` (`changes_are_noted`) and nothing else has changed. Otherwise all are.
        """
        inputs = [
            *(
                self.warehouse.rows(f"queries/warehouse/read/{n}")
                for n in ("lines", "station_zones", "restrictions")
            ),
            *(self.warehouse.rows(f"{_QUERIES}/{name}") for name in _RULES),
        ]
        lines, _, restrictions, listed, priced, classes = inputs
        self._restrictions = Restrictions(restrictions)
        settings = self.settings.model_dump_json(
            include={"max_connection_hours", "min_connection_minutes", "status_codes"}
        )
        self._rules = hashlib.sha256(repr((inputs, settings)).encode()).hexdigest()
        state = chaining_state(self.warehouse)
        is_current = state and state.bookings_are_intact and state.rules == self._rules
        self._everything = not (changes_are_noted and is_current)

        fares: dict[Place, set[tuple[str, str]]] = defaultdict(set)
        for place, fare_class, pos in priced:
            fares[tuple(place)].add((fare_class, pos))
        self._timetable = Timetable.read(self.warehouse.rows)
        self._chainer = Chainer(
            timetable=self._timetable,
            most_wait=60 * self.settings.max_connection_hours,
            listed={tuple(route): code for code, route, *_ in reversed(listed)},
            taken={code for code, *_ in listed},
            legs={leg for leg, *_ in lines},
            fares=dict(fares),
            compartments={(name, leg): compartment for name, leg, compartment in classes},
        )
        self._markets = {(place[0], place[1]) for place in fares if len(place) == 2}
        self._markets -= {(origin, destination) for *_, origin, destination in listed}

    def bookings(self) -> pa.Table:
        define_fates(self.warehouse, self.settings)
        segments = self.warehouse.arrow(f"{_QUERIES}/segments", everything=self._everything)
        schema, rows = TABLES["bookings"].schema, self._booking_rows(segments)
        batches = [schema.empty_table()]
        while batch := list(islice(rows, _BATCH)):
            batches.append(pa.table(list(map(list, zip(*batch, strict=True))), schema=schema))
        for kind, pnrs in sorted(self._chainer.findings.items()):
            examples = "; ".join(sorted(set(pnrs.values()))[:EXAMPLES])
            message = f"segments: {len(pnrs):,} PNR(s), first {min(pnrs)}, {_PNR_WARNINGS[kind]}"
            self.warnings.append(Alert(kind, f"{message} ({examples})."))
        with self.warehouse.registered(trips=pa.concat_tables(batches)):
            return self.warehouse.arrow(f"{_QUERIES}/bookings")

    def itineraries(self) -> pa.Table:
        """Call `bookings` first."""
        if self._everything:
            waits = self.settings.min_connection_minutes, self._chainer.most_wait
            for route in Journeys(self._timetable, self._restrictions).routes(
                self._markets, *waits
            ):
                self._chainer.itinerary(route)
        with self.warehouse.registered(wanted=_itinerary_rows(self._chainer.built)):
            return self.warehouse.arrow(f"{_QUERIES}/itineraries", everything=self._everything)

    def end(self) -> None:
        record_chaining(self.warehouse, self._rules)
        if doubled := self.warehouse.value(f"{_QUERIES}/doubled"):
            treatment = "share an itinerary and date with segments; both count"
            hint = "give each booking in one table only"
            warning = counted_warning("bookings_and_segments", "bookings", doubled, treatment, hint)
            self.warnings.append(warning)

    def _booking_rows(self, segments: pa.Table) -> Iterator[tuple[object, ...]]:
        for pnr, own in groupby(self._segments(segments), lambda each: each[0]):
            bookings = self._chainer.bookings(pnr, [segment for _, segment in own])
            in_order = sorted(bookings, key=lambda each: (each.booked_on, each.trip[:4]))
            for number, (trip, booked_on, cancelled_on, seats) in enumerate(in_order, 1):
                no_show, code = trip.no_show and not cancelled_on, f"{pnr} (trip {number})"
                yield *trip[:4], booked_on, cancelled_on, seats, no_show, code, None, trip.fare_paid

    def _segments(self, segments: pa.Table) -> Iterator[tuple[str, Segment]]:
        """The segments that ever held a seat, with their PNRs. The rest give warnings or faults."""
        faulty: dict[tuple[str, str], list[tuple[int, str]]] = defaultdict(list)
        counts, first_rows, previous = Counter[str](), dict[str, int](), None
        classes = {name for name, _ in self._chainer.compartments}
        for batch in segments.to_batches(_BATCH):
            for row_id, *row in zip(*batch.to_pydict().values(), strict=True):
                pnr, day, leg, origin, destination, fare_class, pos, *held, paid, fate, status = row
                kinds = {"ignored": "ignored_status", "undated": "cancelled_without_date"}
                if kind := "repeated_segments" if row == previous else kinds.get(fate):
                    counts[kind] += 1
                    first_rows.setdefault(kind, row_id)
                previous = row
                if fate == "ignored":
                    continue
                service = self._timetable.find(leg, (origin, destination), day)
                if isinstance(service, str):
                    faulty["leg", service].append((row_id, leg))
                elif fare_class not in classes:
                    problem = "is an unknown class: it is not in fare_classes"
                    faulty["fare_class", problem].append((row_id, fare_class))
                elif fate == "unknown":
                    faulty["status", UNKNOWN_STATUS].append((row_id, status))
                else:
                    booked_on, cancelled_on, seats = held
                    sold = fare_class, pos, booked_on, cancelled_on, seats
                    yield pnr, Segment(day, service, *sold, fate == "no_show", paid)
        for (column, problem), rows in faulty.items():
            cells = tuple(Cell(self.place(row), value) for row, value in sorted(rows)[:EXAMPLES])
            self.faults.append(Fault(problem, cells, column, len(rows)))
        for kind, count in counts.items():
            example = f"as in {self.place(first_rows[kind])}"
            self.warnings.append(
                counted_warning(kind, "segments", count, _ROW_WARNINGS[kind], example)
            )


def _itinerary_rows(built: dict[Route, str]) -> pa.Table:
    rows = [
        {"itinerary": code, "leg": leg, "day_offset": offset, "step": step}
        for route, code in built.items()
        for step, (leg, offset) in enumerate(route)
    ]
    return pa.Table.from_pylist(
        rows, TABLES["itineraries"].schema.append(pa.field("step", "int32"))
    )
