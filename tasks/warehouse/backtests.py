"""Reading what a backtest replays, and storing what it finds."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import asdict, fields

import pyarrow as pa

from yieldtree.tasks.domain.backtest import FlownNetwork, Gain, Replayed
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.domain.history import History
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.domain.runs import utc_now
from yieldtree.tasks.settings.files import LoadSettings
from yieldtree.tasks.warehouse import read
from yieldtree.tasks.warehouse.statements import Warehouse


def read_flown(
    warehouse: Warehouse, first: dt.date, last: dt.date, settings: LoadSettings
) -> tuple[list[FlownNetwork], dict[Network, History]]:
    """Each network's departures that flew from `first` to `last`, and every network's history."""
    # The day of reading must not depend on the range, or the demand replayed would. Simulated
    # records may run past today; real ones must not pass for flown before their day.
    today = dt.date.today()
    last_record = warehouse.value("queries/warehouse/read/last_recorded") or today
    as_of = max(last_record, min(today, last_record + dt.timedelta(days=settings.silent_days)))
    until = min(last, as_of)
    catalogue = read.catalogue(warehouse, as_of, settings)
    departures = read.flown_departures(warehouse, catalogue, first, until)
    if not any(departures.values()):
        raise InputError(
            f"No departure with a whole booking history flew from {first} to {last}. "
            "Choose other dates, or load their bookings."
        )
    histories = read.histories(warehouse, catalogue, on_sale=True)
    records = read.booking_records(warehouse, catalogue, first, until)
    flown = [
        FlownNetwork(n, departures[n.name], histories[n.name].flown, records[n.name])
        for n in catalogue.networks
        if departures[n.name]
    ]
    return flown, {network: histories[network.name] for network in catalogue.networks}


def store_backtest(
    warehouse: Warehouse, replayed: Sequence[Replayed], gains: Sequence[Gain], **about: object
) -> None:
    """`about` gives the columns of `backtests`, but for its id and time."""
    backtest = about | {"finished_at": utc_now()}
    outcomes = [
        {"network": each.network, "departure_date": each.date, "policy": policy} | asdict(outcome)
        for each in replayed
        for policy, outcome in each.outcomes.items()
    ]
    tables = warehouse.registered(
        new_backtest=pa.Table.from_pylist([backtest]),
        new_outcomes=pa.Table.from_pylist(outcomes),
        new_gains=pa.table({f.name: [getattr(g, f.name) for g in gains] for f in fields(Gain)}),
    )
    with tables, warehouse.transaction():
        number = warehouse.value("queries/warehouse/backtests/next_id")
        warehouse.run("queries/warehouse/backtests/store", new_id=number)
