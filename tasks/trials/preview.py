"""The effect of an override or a rule: before it is added or ended, or while it stands."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from yieldtree.tasks.desk.overrides import find_standing, try_out
from yieldtree.tasks.desk.reference import run_day
from yieldtree.tasks.desk.requests import Ending, Instruction, Rule, Standing
from yieldtree.tasks.desk.slips import likely_slips
from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.domain.journeys import within
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.reporting.departures import Record
from yieldtree.tasks.settings import Settings
from yieldtree.tasks.trials.comparison import Comparison
from yieldtree.tasks.trials.solving import Reader, Touched, changed
from yieldtree.tasks.warehouse import read
from yieldtree.tasks.warehouse.connection import open_warehouse

T = TypeVar("T")

_MOST_NETWORKS, _MOST_DATES = 6, 12  # on which a rule is solved
_UNPRICED = "Raising a limit applies after the solve, so its revenue is not estimated."


class NothingCoveredError(InputError):
    """A rule has no flight on sale to be priced on."""


def preview(
    path: Path, settings: Settings, request: Instruction | Rule | Ending | Standing
) -> Comparison:
    """Solve with and without the instruction, as of the latest run's day.

    An override is solved on its first date on sale, and a rule on a sample of all of them.
    """
    with open_warehouse(path, wait_seconds=settings.run.lock_wait_seconds) as warehouse:
        notes = []
        if isinstance(request, Instruction | Rule):
            notes, rows = likely_slips(warehouse, request), try_out(warehouse, request)
        else:
            key = request.key if isinstance(request, Standing) else str(request.override_id)
            rows = [find_standing(warehouse, key)]
        row, keys = rows[0], {each["key"] for each in rows}  # a service has one for each leg
        reader = Reader.on(warehouse, settings, run_day(warehouse) or dt.date.today())
        networks = [n for n in reader.catalogue.networks if any(_may_cover(r, n) for r in rows)]
        scale, when = 1.0, ""
        if row["action"]:
            touched, scale = _sample_of_dates(reader, networks, keys)
        else:
            touched, dates = _first_date(reader, networks, rows)
            notes += [f"This is the first of its {len(dates):,} dates on sale."] * (len(dates) > 1)
            when = f" on {dates[0]}"
        jobs = reader.jobs(touched)

    def without(departure: Departure) -> Departure:
        others = tuple(each for each in departure.overrides if each.key not in keys)
        return replace(departure, overrides=others)

    sides = [jobs, [changed(job, without) for job in jobs]]
    verb, (before, after) = (
        ("Without", sides) if isinstance(request, Ending) else ("With", sides[::-1])
    )
    scope = row["scope"] + (f" and {len(rows) - 1:,} more leg(s)" if rows[1:] else "")
    title = f"{verb} the {row['noun']} for {scope}{when}: {row['effect']}"
    comparison = Comparison.solve(title, before, after, notes, [r["leg"] for r in rows if r["leg"]])
    if _raises_a_limit(row, comparison, is_ended=verb == "Without"):
        notes, is_priced = [*comparison.notes, _UNPRICED], row["demand_factor"] is not None
        return replace(comparison, notes=notes, is_priced=is_priced)
    return replace(comparison, scale=scale)


def _first_date(
    reader: Reader, networks: list[Network], rows: list[Record]
) -> tuple[list[Touched], list[dt.date]]:
    """What an override covers on its first date on sale, and all its dates on sale."""
    row, keys = rows[0], {each["key"] for each in rows}
    later = (rows[-1]["departure_date"] - row["departure_date"]).days
    on_sale = {date for each in networks for date in reader.catalogue.on_sale(each)}
    dates = sorted(date for date in on_sale if row["departure_date"] <= date <= row["until"])
    if not dates:
        raise reader.not_on_sale("What the override covers", row["departure_date"])
    touched = []
    for own in reader.around(dates[0], networks, later).values():
        near = [d for d in own if abs(d.date - dates[0]).days <= d.network.longest_offset + later]
        touched += [(own, covered)] if (covered := _covered(near, keys)) else []
    if not touched:
        raise InputError(f"The override covers no product on {dates[0]}.")
    return touched, dates


def _sample_of_dates(
    reader: Reader, networks: list[Network], keys: set[str]
) -> tuple[list[Touched], float]:
    """A sample of the departures that a rule covers, and how many flight dates each stands for."""
    some = _evenly(networks, _MOST_NETWORKS)
    on_sale = read.departures(reader.warehouse, reader.catalogue.only(some)) if some else {}
    whole = [(own, covered) for own in on_sale.values() if (covered := _covered(own, keys))]
    if not whole:
        raise NothingCoveredError("The rule covers no flight on sale now, so it has no cost yet.")
    touched = [(own, _evenly(covered, _MOST_DATES // len(whole))) for own, covered in whole]
    reached, solved = (sum(len(within(*each, 1)) for each in both) for both in (whole, touched))
    return touched, reached / solved * len(networks) / len(some)


def _covered(departures: list[Departure], keys: set[str]) -> list[Departure]:
    return [d for d in departures if any(each.key in keys for each in d.overrides)]


def _evenly(items: Sequence[T], most: int) -> list[T]:
    """Spread by the golden ratio, since equal steps could meet the same weekday every time."""
    order = np.argsort(np.arange(len(items)) * (5**0.5 - 1) / 2 % 1)
    return [items[place] for place in sorted(order[:most].tolist())]


def _may_cover(row: Record, network: Network) -> bool:
    keys = ("leg", "itinerary", "fare_class", "pos")
    return all(not row[key] or row[key] in getattr(network, key) for key in keys)


def _raises_a_limit(row: Record, comparison: Comparison, is_ended: bool) -> bool:
    classes = comparison.classes
    classes = classes[(classes.leg == row["leg"]) & (classes.fare_class == row["fare_class"])]
    rise = (classes.authorization_after - classes.authorization_before) * (-1 if is_ended else 1)
    return row["min_level"] is not None or (row["authorized"] is not None and (rise > 0).any())
