"""What a row's status, passenger type and leg imply, applied before its dates are parsed."""

import numpy as np
import pyarrow as pa

from yieldtree.tasks.domain.arrays import Bools
from yieldtree.tasks.ingest.files.grid import Cells
from yieldtree.tasks.ingest.files.schema import PASSENGER_TYPE, Table
from yieldtree.tasks.ingest.files.values import BLANKS
from yieldtree.tasks.settings.files import LoadSettings
from yieldtree.tasks.warehouse.statuses import holds_a_seat, meaning_of

_SURFACE = r"(?i)^(aru?nk|surface|surf|//)$"


def seatless_rows(
    columns: dict[str, Cells], table: Table, settings: LoadSettings
) -> dict[str, Bools]:
    """By reason, the rows that are no booking of a seat."""
    found = {}
    if table.name == "segments":
        found["a surface sector"] = columns["leg"].matching(_SURFACE)
    if types := columns.get(PASSENGER_TYPE):
        seated = [holds_a_seat(text, settings) for text in types.texts.to_pylist()]
        found["a passenger type without a seat"] = _where(types, [s is False for s in seated])
    return found


def unknown_types(columns: dict[str, Cells], settings: LoadSettings) -> list[str]:
    types = columns[PASSENGER_TYPE].texts.to_pylist() if PASSENGER_TYPE in columns else []
    return sorted(text for text in types if holds_a_seat(text, settings) is None)


def clear_stray_dates(columns: dict[str, Cells], settings: LoadSettings) -> Bools:
    """Blank `cancelled_on` where a status says that the booking stands, and mark those rows.

    Many systems put the day of the last change there.
    """
    statuses, days = columns.get("status"), columns.get("cancelled_on")
    if statuses is None or days is None:
        return np.zeros(0, bool)
    is_live = [bool(s) and meaning_of(s, settings) == "live" for s in statuses.texts.to_pylist()]
    is_stated = [text.lower() not in BLANKS for text in days.texts.to_pylist()]
    stray = _where(statuses, is_live) & _where(days, is_stated)
    if stray.any():
        texts = pa.concat_arrays([days.texts, pa.array([""], days.texts.type)])
        cleared = Cells(texts, np.where(stray, len(days.texts), days.index))
        columns["cancelled_on"] = cleared.only(slice(None))
    return stray


def _where(cells: Cells, of_texts: list[bool]) -> Bools:
    return cells.where(pa.array(of_texts, pa.bool_()))
