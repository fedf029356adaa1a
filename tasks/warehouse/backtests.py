"""Reading what a backtest replays, and storing what it finds."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import asdict, fields

import numpy as np
import pyarrow as pa

from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.forecast.sponsors import like_networks
from yieldtree.tasks.ingest.checks import check_inputs
from yieldtree.tasks.settings import Settings
from yieldtree.tasks.simulation.backtest import Flights, Replayed
from yieldtree.tasks.simulation.scores import Gain, gains
from yieldtree.tasks.warehouse import read
from yieldtree.tasks.warehouse.statements import Warehouse


def read_flights(
    warehouse: Warehouse, first: dt.date, last: dt.date, settings: Settings
) -> list[Flights]:
    """Each network's departures that flew from `first` to `last`."""
    check_inputs(warehouse, last)
    # Simulated records may run past today; real ones must not pass for flown before their day.
    today = dt.date.today()
    as_of = min(
        last, max(today, warehouse.value("queries/warehouse/backtests/last_record") or today)
    )
    catalogue = read.catalogue(warehouse, as_of, settings.load)
    departures = read.flown_departures(warehouse, catalogue, first, as_of)
    if not any(departures.values()):
        raise InputError(
            f"No departure with a whole booking history flew from {first} to {last}. "
            "Choose other dates, or load their bookings."
        )
    histories = read.histories(warehouse, catalogue)
    records = read.booking_records(warehouse, catalogue, first, as_of)
    return [
        Flights(
            network,
            departures[network.name],
            histories[network.name],
            records[network.name],
            [(like, histories[like.name]) for like in like_networks(network, catalogue.networks)],
        )
        for network in catalogue.networks
        if departures[network.name]
    ]


def store_backtest(warehouse: Warehouse, replayed: Sequence[Replayed], **about: str) -> None:
    """`about` gives the columns `settings`, `code_version` and `prefect_run_id`."""
    requests = sum(next(iter(each.outcomes.values())).requests for each in replayed)
    backtest = about | {
        "first_date": min(each.date for each in replayed),
        "last_date": max(each.date for each in replayed),
        "departures": len(replayed),
        "estimated_share": np.sum([each.estimated for each in replayed]) / max(requests, 1),
        "unguided_departures": sum(each.unguided for each in replayed),
        "finished_at": dt.datetime.now(dt.UTC).replace(tzinfo=None),
    }
    outcomes = [
        {"network": each.network, "departure_date": each.date, "policy": policy} | asdict(outcome)
        for each in replayed
        for policy, outcome in each.outcomes.items()
    ]
    found = list(gains(replayed))
    tables = warehouse.registered(
        new_backtest=pa.Table.from_pylist([backtest]),
        new_outcomes=pa.Table.from_pylist(outcomes),
        new_gains=pa.table({f.name: [getattr(g, f.name) for g in found] for f in fields(Gain)}),
    )
    with tables, warehouse.transaction():
        number = warehouse.value("queries/warehouse/backtests/next_id")
        warehouse.run("queries/warehouse/backtests/store", new_id=number)
