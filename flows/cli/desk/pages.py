"""The desk's pages. They only read, and render once the warehouse is closed again."""

import datetime as dt
import secrets
from collections import Counter
from typing import Any, Literal, TypeVar

from pydantic import Field
from starlette.responses import HTMLResponse, RedirectResponse, Response

from yieldtree.flows.cli.desk.forms import UNSENT, Fields, Form, Place, back, link, pick
from yieldtree.flows.cli.desk.state import Desk
from yieldtree.tasks.desk.entries import Row
from yieldtree.tasks.desk.flight import Flight
from yieldtree.tasks.desk.market import market_day
from yieldtree.tasks.desk.overrides import is_standing, list_overrides
from yieldtree.tasks.desk.product import explain_product
from yieldtree.tasks.desk.reasons import TITLES
from yieldtree.tasks.desk.recommendation import more_seats
from yieldtree.tasks.desk.reference import Market
from yieldtree.tasks.desk.requests import Dates, Day, FieldError, Request, login_name
from yieldtree.tasks.desk.seen import Seen, row_name
from yieldtree.tasks.domain.selling import CONTROL_NAMES
from yieldtree.tasks.reporting.tables import counted
from yieldtree.tasks.reporting.templates import in_words, render
from yieldtree.tasks.warehouse.connection import Warehouse

_ROWS = 50  # of the queue on one page
_DAY = dt.timedelta(days=1)

Asked = TypeVar("Asked", bound=Request)


class Filter(Dates):
    route: str | None = None
    kind: str | None = None
    show: Literal["new", "seen", "all"] = "new"
    page: int = Field(default=1, ge=1)


class _MarketDay(Request):
    origin: str = ""
    destination: str = ""
    date: Day | None = None


class _Product(Request):
    date: Day
    itinerary: str
    fare_class: str
    pos: str | None = None


def page(desk: Desk, name: str, title: str, status: int = 200, /, **content: Any) -> Response:
    shared = {"token": desk.token, "once": secrets.token_hex(8), "author": login_name()}
    shared |= {"name": name, "title": title, "warehouse": desk.folder.warehouse.stem}
    defaults: dict[str, Any] = {
        "reference": None,
        "refresh": False,
        "published": "",
        "sent": UNSENT,
    }
    defaults |= {"is_running": desk.is_running, "titles": TITLES, "controls": CONTROL_NAMES}
    functions = {"link": link, "is_standing": is_standing, "row_name": row_name}
    content = shared | defaults | functions | content
    status = 400 if content["sent"].faults else status
    return HTMLResponse(render(f"desk/{name}.html", **content), status)


def queue(desk: Desk, fields: Fields) -> Response:
    asked, sent = _filter(Filter, fields)
    with desk.opened() as warehouse:
        whole = desk.queue(warehouse)
        waiting = [row for row in list_overrides(warehouse) if row["needs_a_run"]]
        published = _published(desk, warehouse, fields)
    marks, today = Seen.read(desk.folder), whole.reference.today
    rows, flights = whole.among(asked.route, asked)
    tabs = {
        "new": [row for row in rows if not marks.covers(row.entries, today)],
        "seen": [row for row in rows if marks.covers(row.entries, today)],
        "all": [Row([flight]) for flight in flights],
    }
    chosen = tabs[asked.show]
    kinds = Counter(kind for row in chosen for kind in row.kinds)
    chosen = [row for row in chosen if not asked.kind or asked.kind in row.kinds]
    pages = max(-(-len(chosen) // _ROWS), 1)
    number = min(asked.page, pages)
    return page(
        desk,
        "queue",
        "Morning queue",
        reference=whole.reference,
        asked=asked.model_dump(exclude_defaults=True, exclude={"page"}),
        sent=sent,
        counts={name: len(own) for name, own in tabs.items()},
        kinds=kinds,
        rows=chosen[(number - 1) * _ROWS : number * _ROWS],
        at_stake=sum(row.at_stake for row in tabs["new"]),
        seats=sum(each.capacity for each in flights),
        booked=sum(each.booked for each in flights),
        passengers=sum(min(each.passengers, each.capacity) for each in flights),
        number=number,
        pages=pages,
        waiting=waiting,
        published=published,
    )


def flight(desk: Desk, fields: Fields, sent: Form = UNSENT) -> Response:
    asked = Place.of(**pick(fields, Place))
    with desk.opened() as warehouse:
        whole = desk.queue(warehouse)
        own = Flight.read(warehouse, whole.reference, asked.leg, asked.date, whole)
        published = _published(desk, warehouse, fields)
    return page(
        desk,
        "flight",
        f"{own.leg}, {in_words(own.date)}",
        reference=whole.reference,
        flight=own,
        seen=Seen.read(desk.folder).covers([own.entry], whole.reference.today),
        published=published,
        sent=sent,
    )


def market(desk: Desk, fields: Fields) -> Response:
    """By default the market with the most itineraries, on the first date on sale."""
    asked, sent = _filter(_MarketDay, fields)
    with desk.opened() as warehouse:
        whole = desk.queue(warehouse)
        markets, date = whole.reference.markets, asked.date or whole.reference.first
        chosen = Market(asked.origin, asked.destination)
        if not any(chosen):
            chosen = max(markets, key=lambda each: len(markets[each]), default=chosen)
        if markets and chosen not in markets:
            fault = f"No itinerary leads from {chosen.origin} to {chosen.destination}."
            sent = Form("filter", fields, {"destination": fault})
        is_known = chosen in markets and not sent.faults
        journeys = market_day(warehouse, whole, chosen, date) if is_known else []
    return page(
        desk,
        "market",
        f"{chosen.origin} to {chosen.destination}, {in_words(date)}" if is_known else "Markets",
        reference=whole.reference,
        market=chosen,
        date=date,
        journeys=journeys,
        origins={each.origin: each.origin for each in markets},
        destinations={code: code for code in sorted(each.destination for each in markets)},
        neighbours=[(date - _DAY, "← Day before"), (date + _DAY, "Day after →")],
        sent=sent,
    )


def explanation(desk: Desk, fields: Fields) -> Response:
    asked = _Product.of(**pick(fields, _Product))
    keys = asked.date, asked.itinerary, asked.fare_class, asked.pos
    with desk.opened() as warehouse:
        text = explain_product(warehouse, desk.reference(warehouse), *keys)
    title = f"{asked.itinerary}, class {asked.fare_class}"
    return page(desk, "message", title, message=text)


def overrides(desk: Desk, fields: Fields, sent: Form | None = None) -> Response:
    """Its address may fill in the form for a new rule."""
    with desk.opened() as warehouse:
        rows = list_overrides(warehouse, past="past" in fields)
        published = _published(desk, warehouse, fields)
    content = {"rows": rows, "past": "past" in fields, "sent": sent or Form("rule", fields)}
    return page(desk, "overrides", "Rules and overrides", published=published, **content)


def seats(desk: Desk, fields: Fields) -> Response:
    asked, sent = _filter(Dates, fields)
    with desk.opened() as warehouse:
        rows = more_seats(warehouse, asked.first, asked.last, _ROWS)
    return page(desk, "seats", "Where more seats are worth most", rows=rows, sent=sent)


def run(desk: Desk, fields: Fields) -> Response:
    """Follows the run that the desk started, without touching the warehouse."""
    if desk.run and not desk.run.done():
        message = "The flight dates that are due are being solved. This page follows the run."
        return page(desk, "message", "Solving and publishing", message=message, refresh=True)
    if desk.run and desk.run.result().returncode:
        message = (
            "Your change is saved, but may not be published. What the run could not solve keeps "
            "its controls, and the queue has its alerts."
        )
        title = "The run failed in whole or in part"
        return page(desk, "message", title, message=message, log=desk.run.result().stdout)
    return RedirectResponse(back(fields, published=1), 303)


def with_form(desk: Desk, fields: Fields, sent: Form) -> Response:
    """The page that a form came from, with what was typed into it."""
    return (flight if "date" in fields else overrides)(desk, fields, sent)


def _filter(kind: type[Asked], fields: Fields) -> tuple[Asked, Form]:
    """A filter with a fault filters nothing."""
    try:
        return kind.of(**pick(fields, kind)), Form("filter", fields)
    except FieldError as error:
        return kind(), Form.refused(fields | {"form": "filter"}, error)


def _published(desk: Desk, warehouse: Warehouse, fields: Fields) -> str:
    if "published" not in fields or not (desk.run and desk.run.done()):
        return ""
    ((number, solved),) = warehouse.rows("queries/desk/last_run")
    if not solved:
        return f"Run {number} found nothing to change on the dates on sale."
    return f"Published. Run {number} solved {counted(solved, 'flight date')} again."
