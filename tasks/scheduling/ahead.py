"""Refusing a mistyped as-of day in the future, whose missing bookings would reopen flights."""

import datetime as dt

from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.warehouse.business_day import BusinessDay
from yieldtree.tasks.warehouse.connection import Warehouse

_QUIET_DAYS = 3  # on which a small operator may well have sold nothing


def check_ahead(warehouse: Warehouse, as_of: dt.date, is_meant: bool) -> bool:
    """Whether a future as-of day is well beyond the records.

    Raise if it is also after the business day, unless `--ahead` says that it is meant.
    """
    recorded = warehouse.value("queries/scheduling/last_record", as_of=as_of)
    if recorded is None or (as_of - recorded).days <= _QUIET_DAYS:
        return False
    live = BusinessDay.read(warehouse)
    if live and as_of > live.as_of and not is_meant:
        raise InputError(
            f"--as-of {as_of} is still to come, and the records end on {recorded}. The controls "
            f"as of {live.as_of} stay. Correct the day, or add --ahead if you mean it."
        )
    return True
