"""Whether the chained bookings still follow the segments."""

from typing import NamedTuple

from yieldtree.tasks.warehouse.statements import Warehouse


class ChainingState(NamedTuple):
    segments_are_chained: bool  # `segments` is as the last chaining read it
    bookings_are_intact: bool  # the chained bookings are as it wrote them
    rules: str | None  # a digest of the timetable, fares and settings that it followed


def chaining_state(warehouse: Warehouse) -> ChainingState | None:
    """None for a warehouse that has never had segments or market fares."""
    if not warehouse.value("queries/ingest/chaining/is_used"):
        return None
    return ChainingState(*warehouse.rows("queries/ingest/chaining/state")[0])


def record_chaining(warehouse: Warehouse, rules: str | None) -> None:
    """Without `rules`, the next load chains everything again."""
    warehouse.run("queries/ingest/chaining/record", rules=rules)
