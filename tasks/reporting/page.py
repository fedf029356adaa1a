"""The report: one HTML file that holds its data, its styles and its chart library."""

import datetime as dt
from pathlib import Path

from plotly.offline import get_plotlyjs

from yieldtree.tasks.domain.backtest import limits_of_history
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.domain.selling import CONTROL_NAMES
from yieldtree.tasks.reporting.bookings import add_bookings
from yieldtree.tasks.reporting.departures import Record, departure_details
from yieldtree.tasks.reporting.months import monthly_results
from yieldtree.tasks.reporting.offers import control_in_force
from yieldtree.tasks.reporting.on_sale import add_availability
from yieldtree.tasks.reporting.templates import ALERTS_OF_A_KIND, assets, render
from yieldtree.tasks.settings import Settings
from yieldtree.tasks.warehouse.atomic import write_whole
from yieldtree.tasks.warehouse.connection import Warehouse, open_warehouse
from yieldtree.tasks.warehouse.read.services import legs_named

LARGEST_CHANGES = 10
FULLEST_COMPARTMENTS = 24
_SCRIPTS = (
    "charts.js",
    "overview.js",
    "trees.js",
    "departure.js",
    "history.js",
    "page.js",
)


def write_report(
    path: Path,
    file: Path,
    settings: Settings,
    departure: dt.date | None = None,
    leg: str | None = None,
    subtitle: str = "",
) -> None:
    """Report on the warehouse at `path`. The page opens on `departure` and `leg`, if given."""
    if file.is_file() and file.stat().st_size and file.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{file} exists and is not a web page. Name a file that ends in .html.")
    with open_warehouse(path, wait_seconds=settings.run.lock_wait_seconds) as warehouse:
        content = _content(warehouse, settings, departure, leg)
    inline = {"style": assets("page.css"), "plotly": get_plotlyjs(), "script": assets(*_SCRIPTS)}
    page = render("page.html", subtitle=subtitle, **inline, **content)
    write_whole(file, page.encode())


def _content(
    warehouse: Warehouse, settings: Settings, departure: dt.date | None, leg: str | None
) -> Record:
    runs = warehouse.records("queries/reporting/report/run")
    if not runs:
        raise InputError("Nothing is published yet. Run `yieldtree optimize` first.")
    legs = legs_named(warehouse, leg) if leg else None
    solves = warehouse.records("queries/reporting/report/shown", departure=departure, legs=legs)
    ranked = _by_priority(solves, departure, leg)
    details, histories = departure_details(warehouse, ranked, legs, settings)
    changes = warehouse.records("queries/reporting/report/changes", most=LARGEST_CHANGES)
    counts = add_bookings(warehouse, solves, details, changes, settings.load)
    control = control_in_force(warehouse)
    for solve in (each for each in solves if each["solve_id"] in details):
        number = solve["solve_id"]
        add_availability(warehouse, solve, details[number], counts.get(number), control)
    return {
        "run": runs[0],
        "control": CONTROL_NAMES[control],
        "alerts": warehouse.records("queries/reporting/report/alerts", most=ALERTS_OF_A_KIND),
        "changes": changes,
        "limits_of_history": limits_of_history,
        "backtest": warehouse.records("queries/warehouse/backtests/results"),
        "gains": {
            (row["policy"], row["baseline"]): row
            for row in warehouse.records("queries/warehouse/backtests/gains")
        },
        "accuracy": warehouse.records("queries/reporting/report/accuracy"),
        "months": monthly_results(warehouse, runs[0]["as_of"], settings.load),
        "details": details,
        "data": {
            "solves": solves,
            "first": {"solve_id": next(iter(details), None), "leg": legs and legs[0]},
            "loads": warehouse.records("queries/reporting/report/loads", most=FULLEST_COMPARTMENTS),
            "histories": list(histories.items()),
        },
    }


def _by_priority(solves: list[Record], departure: dt.date | None, leg: str | None) -> list[Record]:
    """The flight date that the page opens on, then the others with the leg, the nearest first."""
    chosen = [s for s in solves if s["has_leg"] and departure in (None, s["departure_date"])]
    if not chosen and (departure or leg):
        asked = " on ".join(map(str, filter(None, [leg and f"the leg {leg!r}", departure])))
        raise InputError(f"No controls are published for {asked}. See `yieldtree status`.")
    if not chosen:
        return []
    # Most revenue is still to come, but enough is booked for a curve to show.
    first = max(chosen, key=lambda s: s["expected_revenue"] * (s["booked"] + 1) ** 0.25)
    near = departure or solves[0]["departure_date"]
    return sorted(
        (solve for solve in solves if solve["has_leg"]),
        key=lambda solve: (solve is not first, abs(solve["departure_date"] - near)),
    )
