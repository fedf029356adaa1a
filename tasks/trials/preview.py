"""The effect of adding or ending an override, before it is stored."""

import datetime as dt
from dataclasses import replace
from pathlib import Path

from yieldtree.tasks.desk.overrides import try_out
from yieldtree.tasks.desk.reference import run_day
from yieldtree.tasks.desk.requests import Ending, Instruction
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.reporting.departures import Record
from yieldtree.tasks.scheduling.fingerprints import digest
from yieldtree.tasks.settings import Settings
from yieldtree.tasks.trials.comparison import Comparison
from yieldtree.tasks.trials.solving import Reader
from yieldtree.tasks.warehouse.connection import open_warehouse

_BOUNDS = (
    "Bounds and class authorizations apply after the solve, so their revenue is not estimated."
)


def preview(path: Path, settings: Settings, request: Instruction | Ending) -> Comparison:
    """On the override's first date on sale, as a run on the day of the latest would solve it."""
    with open_warehouse(path, wait_seconds=settings.run.lock_wait_seconds) as warehouse:
        with warehouse.transaction(commit=False):
            row = try_out(warehouse, request)
        reader = Reader.on(warehouse, settings, run_day(warehouse) or dt.date.today())
        networks = [each for each in reader.catalogue.networks if _may_cover(row, each)]
        on_sale = {date for each in networks for date in reader.catalogue.on_sale(each)}
        dates = sorted(date for date in on_sale if row["departure_date"] <= date <= row["until"])
        if not dates:
            raise reader.not_on_sale("What the override covers", row["departure_date"])
        before = reader.around(dates[0], networks)
        try_out(warehouse, request)
        after = {
            (d.network.name, d.date): d
            for own in reader.around(dates[0], networks).values()
            for d in own
        }
        touched = []
        for name, own in before.items():
            near = [d for d in own if abs(d.date - dates[0]).days <= d.network.longest_offset]
            moved = [
                d for d in near if digest(d.overrides) != digest(after[name, d.date].overrides)
            ]
            touched += [(own, moved)] if moved else []
        if not touched:
            raise InputError(f"The override covers no product on {dates[0]}.")
        jobs = reader.jobs(touched)
    verb = "Without" if isinstance(request, Ending) else "With"
    notes = [f"This is the first of its {len(dates):,} dates on sale."] * (len(dates) > 1)
    is_bound = row["min_level"] is not None or row["max_level"] is not None
    is_bound |= row["authorized"] is not None and bool(row["fare_class"])
    notes += [_BOUNDS] * is_bound
    comparison = Comparison.solve(
        f"{verb} the override for {row['scope']} on {dates[0]}: {row['effect']}",
        jobs,
        lambda departure: after[departure.network.name, departure.date],
        notes,
        filter(None, [row["leg"]]),
    )
    return replace(comparison, is_priced=not is_bound or row["demand_factor"] is not None)


def _may_cover(row: Record, network: Network) -> bool:
    keys = ("leg", "itinerary", "fare_class", "pos")
    return all(not row[key] or row[key] in getattr(network, key) for key in keys)
