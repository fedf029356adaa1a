"""Going back to what an earlier run published."""

from dataclasses import dataclass

from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.warehouse.business_day import BusinessDay, after_rollback, begin_edition
from yieldtree.tasks.warehouse.connection import Warehouse


@dataclass(frozen=True)
class Rollback:
    """Counts of departures."""

    restored: int
    withdrawn: int  # they had no controls after that run, so they have none now


def roll_back(warehouse: Warehouse, run_id: int) -> Rollback:
    """Show again exactly what the views showed after that run. Later runs stay in the warehouse."""
    with warehouse.transaction():
        ((target, first, last),) = warehouse.rows(
            "queries/warehouse/publish/rollback_target", run_id=run_id
        )
        if target is None:
            kept = f"runs {first} to {last} are kept" if first else "there has been none"
            raise InputError(f"There is no run {run_id} to go back to: {kept}.")
        before, day = BusinessDay.read(warehouse), after_rollback(warehouse, target)
        edition = begin_edition(warehouse, run_id, day, is_rollback=True)
        ((restored, withdrawn),) = warehouse.rows(
            "queries/warehouse/publish/rollback", target=target, edition=edition
        )
        counted_on = before and before.as_of
        warehouse.run("queries/warehouse/publish/uncounted", run_id=None, counted_on=counted_on)
    return Rollback(restored, withdrawn)
