"""Where the published controls are in force, they are the record of what was closed.

Each run adds the days since the last, before it replaces the controls that held on them.
"""

import datetime as dt

from yieldtree.tasks.settings import Settings
from yieldtree.tasks.warehouse.connection import Warehouse
from yieldtree.tasks.warehouse.read.statuses import define_reservations, read_statuses

_QUERIES = "queries/scheduling/in_force"


def record_closures(warehouse: Warehouse, as_of: dt.date, settings: Settings) -> None:
    days = {"as_of": as_of, "today": dt.date.today()}
    with warehouse.transaction():
        first = warehouse.value(f"{_QUERIES}/begin", **days)
        if first is None or first > as_of:
            return
        define_reservations(warehouse, read_statuses(warehouse, settings.load))
        longest = warehouse.value("queries/warehouse/read/longest_offset")
        for later in range((as_of - first).days + 1):
            day, control = first + dt.timedelta(days=later), settings.demand.controls_in_force
            warehouse.run(f"{_QUERIES}/record_day", day=day, control=control, longest=longest)
        warehouse.run(f"{_QUERIES}/end", **days)
