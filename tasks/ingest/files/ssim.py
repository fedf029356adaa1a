"""Schedules in the format of IATA's SSIM chapter 7, read as `flights` and `restrictions`."""

import gzip
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from yieldtree.tasks.domain.faults import EXAMPLES, Cell, Fault, UnreadableError
from yieldtree.tasks.ingest.files.encodings import survey
from yieldtree.tasks.ingest.files.parsed import ParsedTable
from yieldtree.tasks.ingest.files.schedule import (
    Line,
    Schedule,
    Season,
    airline_of,
    empty_table,
    fill,
)
from yieldtree.tasks.ingest.files.ssim_records import (
    Carrier,
    FieldError,
    Leg,
    read_leg,
    why_skipped,
)
from yieldtree.tasks.settings.files import LoadSettings
from yieldtree.tasks.warehouse.clocks import DAY
from yieldtree.tasks.warehouse.services import days_between, earlier, leg_code
from yieldtree.tasks.warehouse.timetable import NO_END, Time

_WIDTH = 200  # of a record
# The traffic that each restriction leaves. C and F leave both kinds.
_TRAFFIC = {"B": "local"} | dict.fromkeys("AHIMT", "none")
_TRAFFIC |= dict.fromkeys("DEGKNOQVWXY", "connecting")
_OWN_RESTRICTION = "Z"  # the passenger restriction is then in a separate data element
_PASSENGER_RESTRICTION = "170"


def read_ssim(path: Path, settings: LoadSettings) -> Schedule:
    flights = empty_table(path.name)
    routings = _with_needed_suffixes(_routings(_records(path, settings), flights))
    legs = [leg for routing in routings for leg in routing]
    if seatless := [leg for leg in legs if not leg.seats]:
        flights.left_out["skipped", "no seats"] = len(seatless)
        note = (
            f"has {len(seatless):,} leg record(s) without seats by cabin, such as Y180, first "
            f"{seatless[0].flight} in row {seatless[0].row}; they are left out"
        )
        flights.warn("flights_without_seats", note)
    if len(seatless) == len(legs) and not flights.faults:
        raise UnreadableError(
            "it has no SSIM record of type 3 for a passenger flight of its own with seats by cabin"
        )
    routes = Counter(flight for flight, *_ in {(g.flight, g.origin, g.destination) for g in legs})
    lines = ((leg.row, line) for leg in legs for line in _lines(leg, routes[leg.flight] > 1))
    restrictions = (each for routing in routings for each in _restrictions(routing))
    tables = {
        "restrictions": fill(empty_table(path.name), "restrictions", restrictions),
        "flights": fill(flights, "flights", lines),
    }
    return Schedule(tables, _seasons(legs))


def _records(path: Path, settings: LoadSettings) -> list[str]:
    packed = path.suffix.lower() == ".gz"
    encoding = survey(path, packed, settings).encoding
    content = gzip.decompress(path.read_bytes()) if packed else path.read_bytes()
    lines = content.decode(encoding, "replace").lstrip("\ufeff").splitlines()
    # Files from tape have no line ends.
    return [
        line[start : start + _WIDTH].ljust(_WIDTH)
        for line in lines
        for start in range(0, max(len(line.rstrip()), 1), _WIDTH)
    ]


def _routings(records: list[str], parsed: ParsedTable) -> list[list[Leg]]:
    """The passenger legs, by flight. Each season has a carrier record, with its time mode."""
    carrier, routings = Carrier("", None, None), list[list[Leg]]()
    faults: dict[tuple[str, str], list[Cell]] = defaultdict(list)
    for row, record in enumerate(records, 1):
        try:
            if record[0] == "2":
                carrier = Carrier.of(record)
            elif record[0] == "3":
                _add_leg(routings, row, records, carrier, parsed)
            elif record[0] not in "0145 \x1a":
                raise FieldError("record type", record[0], "is no type of SSIM record")
        except FieldError as error:
            field, text, problem = error.args
            faults[field, problem].append(Cell(f"{parsed.label}, row {row}", text))

    for (field, problem), cells in faults.items():
        parsed.faults.append(Fault(problem, tuple(cells[:EXAMPLES]), field, len(cells)))
    if parsed.left_out:
        kinds = (f"{count:,} leg record(s) of {why}" for (_, why), count in parsed.left_out.items())
        parsed.warn("skipped_lines", f"has {' and '.join(kinds)}; skipped")
    if any(routing[0].carrier.time_mode not in ("L", "U") for routing in routings):
        parsed.warn("unstated_time_mode", "does not say if its times are UTC; they count as local")
    types = [record[0] for record in records if record[0] in "235"]
    if "2" in types and types[-1] != "5":
        parsed.warn("no_trailer", "does not end with a trailer record, and may be cut short")
    return routings


def _add_leg(
    routings: list[list[Leg]], row: int, records: list[str], carrier: Carrier, parsed: ParsedTable
) -> None:
    record, elements, end = records[row - 1], {}, row
    while end < len(records) and (data := records[end])[0] in "40":
        number, text = data[30:33], data[39:194].strip()
        # Skip data elements for a journey of several legs: they do not describe this leg's operator
        # or seats.
        if data[0] == "4" and data[36:39] in (record[54:57], "   "):
            elements[number] = text
        if number == _PASSENGER_RESTRICTION and "A" <= data[29] <= "L":
            place = 149 + ord(data[29]) - ord("B")
            if record[place] == _OWN_RESTRICTION:
                record = record[:place] + text[:1].ljust(1) + record[place + 1 :]
        end += 1
    if reason := why_skipped(record, elements):
        parsed.left_out["skipped", reason] += 1
        return
    leg = read_leg(row, record, elements, carrier)
    before = routings[-1][-1] if routings else None
    key = leg.flight, leg.suffix, leg.variation, leg.sequence - 1
    if before and key == (before.flight, before.suffix, before.variation, before.sequence):
        routings[-1].append(leg.following(routings[-1][0], before))
    else:
        routings.append([leg])


def _with_needed_suffixes(routings: list[list[Leg]]) -> list[list[Leg]]:
    """Append the operational suffix to a flight number only if a leg would fly twice in a day."""
    taken: dict[tuple[str, str], int] = defaultdict(int)
    suffixed = {routing[0].flight for routing in routings if routing[0].suffix}
    legs = [leg for routing in routings for leg in routing if leg.flight in suffixed]
    twice = set()
    for leg in sorted(legs, key=lambda leg: leg.suffix):
        days = earlier(days_between(*leg.period), -leg.local_departure[0])
        if leg.suffix and days & taken[leg.flight, leg.origin]:
            twice.add(leg.row)
        else:
            taken[leg.flight, leg.origin] |= days
    return [
        [replace(leg, flight=leg.flight + leg.suffix) for leg in routing]
        if any(leg.row in twice for leg in routing)
        else routing
        for routing in routings
    ]


def _lines(leg: Leg, has_siblings: bool) -> Iterator[Line]:
    shift, departs = leg.local_departure
    days, arrives = divmod(leg.arrives + leg.zones[1] - shift * DAY, DAY)
    for period in leg.periods():
        for compartment, capacity in leg.seats.items():
            yield period | {
                "leg": leg_code(leg.flight, leg.origin, leg.destination)
                if has_siblings
                else leg.flight,
                "compartment": compartment,
                "capacity": capacity,
                "origin": leg.origin,
                "destination": leg.destination,
                "departs": str(Time(departs, None)),
                "arrives": str(Time(arrives, days if days or arrives < departs else None)),
            }


def _restrictions(routing: list[Leg]) -> Iterator[tuple[int, Line]]:
    """The traffic restrictions of a routing. A charter allows no traffic: we do not sell it."""
    for start, leg in enumerate(routing):
        for end in routing[start:]:
            code = leg.restrictions[end.sequence - 1 : end.sequence]
            if traffic := "none" if leg.is_charter else _TRAFFIC.get(code):
                journey = {"origin": leg.origin, "destination": end.destination}
                for period in leg.periods():
                    yield leg.row, period | journey | {"service": leg.flight, "traffic": traffic}


def _seasons(legs: list[Leg]) -> list[Season]:
    """One for each airline and carrier record.

    It spans the record's period of validity or, if none is stated, the first to the last flight.
    """
    by_season = defaultdict(list)
    for leg in legs:
        by_season[airline_of(leg.flight), leg.carrier].append(leg)
    seasons = []
    for (airline, (time_mode, first, last)), own in by_season.items():
        season = Season(
            first=first or min(leg.period[0] for leg in own),
            last=last or (NO_END if first else max(leg.period[1] or NO_END for leg in own)),
            airline=airline,
            is_stated=first is not None,
            utc={leg.origin: leg.zones[0] for leg in own} if time_mode == "U" else None,
            later={(leg.flight, leg.origin): leg.days_late for leg in own},
        )
        seasons.append(season)
    return seasons
