"""The desk's pages. They only read, and render once the warehouse is closed again."""

from collections import Counter
from typing import Any, Literal, TypeAlias
from urllib.parse import urlencode

from pydantic import Field
from starlette.responses import HTMLResponse, RedirectResponse, Response

from yieldtree.flows.cli.desk.state import Desk
from yieldtree.tasks.desk.flight import Flight
from yieldtree.tasks.desk.overrides import is_standing, list_overrides
from yieldtree.tasks.desk.reasons import TITLES
from yieldtree.tasks.desk.recommendation import more_seats
from yieldtree.tasks.desk.requests import Day, Request, login_name
from yieldtree.tasks.desk.seen import Seen
from yieldtree.tasks.reporting.explanation import explain_product
from yieldtree.tasks.reporting.templates import ALERTS_OF_A_KIND, render

Fields: TypeAlias = dict[str, str]

_ROWS = 50  # of the queue on one page


class Dates(Request):
    first: Day | None = None
    last: Day | None = None


class Filter(Dates):
    route: str | None = None
    kind: str | None = None
    show: Literal["new", "seen", "all"] = "new"
    page: int = Field(default=1, ge=1)


class Place(Request):
    leg: str
    date: Day


class _Product(Request):
    date: Day
    itinerary: str
    fare_class: str
    pos: str | None = None


def link(path: str, /, **query: object) -> str:
    given = urlencode({name: value for name, value in query.items() if value not in (None, "")})
    return f"{path}?{given}" if given else path


def pick(fields: Fields, kind: type[Request]) -> Fields:
    """The fields that such a request has."""
    return {name: value for name, value in fields.items() if name in kind.model_fields}


def back(fields: Fields) -> str:
    """The page that a form came from."""
    return link("/flight", **pick(fields, Place)) if "date" in fields else "/overrides"


def page(desk: Desk, name: str, title: str, status: int = 200, **content: Any) -> Response:
    shared = {"token": desk.token, "author": login_name(), "link": link, "refresh": False}
    shared |= {"name": name, "title": title, "reference": None, "is_standing": is_standing}
    shared |= {"warehouse": desk.folder.warehouse.stem, "is_running": desk.is_running}
    return HTMLResponse(render(f"desk/{name}.html", **shared | content), status)


def queue(desk: Desk, fields: Fields) -> Response:
    asked = Filter.of(**pick(fields, Filter))
    with desk.opened() as warehouse:
        whole = desk.queue(warehouse)
        alerts = warehouse.records("queries/reporting/report/alerts", most=ALERTS_OF_A_KIND)
        waiting = [
            row for row in list_overrides(warehouse) if row["state"] in ("waiting", "ending")
        ]
    marks, today = Seen.read(desk.folder), whole.reference.today
    entries = whole.among(asked.route, asked.first, asked.last)
    flagged = [entry for entry in entries if entry.findings]
    tabs = {
        "new": [entry for entry in flagged if not marks.covers(entry, today)],
        "seen": [entry for entry in flagged if marks.covers(entry, today)],
        "all": entries,
    }
    chosen = tabs[asked.show]
    kinds = Counter(kind for entry in chosen for kind in {each.kind for each in entry.findings})
    if asked.kind:
        chosen = [e for e in chosen if any(each.kind == asked.kind for each in e.findings)]
    pages = max(-(-len(chosen) // _ROWS), 1)
    number = min(asked.page, pages)
    shown = chosen[(number - 1) * _ROWS : number * _ROWS]
    return page(
        desk,
        "queue",
        "Morning queue",
        reference=whole.reference,
        asked=asked.model_dump(exclude_defaults=True, exclude={"page"}),
        counts={name: len(own) for name, own in tabs.items()},
        kinds=[(kind, title, kinds[kind]) for kind, title in TITLES.items()],
        rows=[(entry, whole.reasons(entry), marks.covers(entry, today)) for entry in shown],
        at_stake=sum(entry.at_stake for entry in tabs["new"]),
        seats=sum(entry.capacity for entry in entries),
        booked=sum(entry.booked for entry in entries),
        passengers=sum(min(entry.passengers, entry.capacity) for entry in entries),
        number=number,
        pages=pages,
        alerts=[group for group in alerts if group["severity"] != "info"],
        waiting=waiting,
    )


def flight(desk: Desk, fields: Fields) -> Response:
    asked = Place.of(**pick(fields, Place))
    with desk.opened() as warehouse:
        reference = desk.reference(warehouse)
        own = Flight.read(warehouse, reference, asked.leg, asked.date)
    return page(
        desk,
        "flight",
        f"{own.leg}, {own.date:%a} {own.date.day} {own.date:%b %Y}",
        reference=reference,
        flight=own,
        seen=Seen.read(desk.folder).covers(own.entry, reference.today),
        published=desk.run
        and desk.run.done()
        and "published" in fields
        and desk.run.result().stdout,
    )


def explanation(desk: Desk, fields: Fields) -> Response:
    asked = _Product.of(**pick(fields, _Product))
    keys = asked.date, asked.itinerary, asked.fare_class, asked.pos
    with desk.opened() as warehouse:
        text = explain_product(warehouse, *keys, desk.settings.load)
    title = f"{asked.itinerary}, class {asked.fare_class}"
    return page(desk, "message", title, message=text, retry=None)


def overrides(desk: Desk, fields: Fields) -> Response:
    with desk.opened() as warehouse:
        rows = list_overrides(warehouse, past="past" in fields)
    return page(desk, "overrides", "Overrides", rows=rows, past="past" in fields)


def seats(desk: Desk, fields: Fields) -> Response:
    asked = Dates.of(**pick(fields, Dates))
    with desk.opened() as warehouse:
        rows = more_seats(warehouse, asked.first, asked.last, _ROWS)
    return page(desk, "seats", "Where more seats are worth most", rows=rows, asked=asked)


def run(desk: Desk, fields: Fields) -> Response:
    """Follows the run that the desk started, without touching the warehouse."""
    if desk.run and not desk.run.done():
        message = "The flight dates that are due are being solved. This page follows the run."
        return page(
            desk, "message", "Solving and publishing", message=message, retry=None, refresh=True
        )
    if desk.run and desk.run.result().returncode:
        message = f"Your change is saved, but may not be published.\n\n{desk.run.result().stdout}"
        return page(
            desk, "message", "The run failed in whole or in part", message=message, retry=None
        )
    return RedirectResponse(back(fields) + "&published=1" * ("date" in fields), 303)
