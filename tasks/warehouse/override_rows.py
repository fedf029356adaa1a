"""The overrides and rules of a solve, as rows of `run_overrides` and `run_rulings`."""

import numpy as np
import pyarrow as pa

from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.overrides import Ruling
from yieldtree.tasks.domain.result import Result

_OVERRIDE = pa.schema(
    {"scope": pa.string(), "reason": pa.string(), "products": pa.list_(pa.string())}
    | {"precedence": pa.int32(), "demand_factor": pa.float64()}
    | dict.fromkeys(("min_level", "max_level", "override_id", "authorized"), pa.int64())
)
_RULING = pa.schema(
    dict.fromkeys(("key", "action", "verdict", "load_leg"), pa.string())
    | dict.fromkeys(("itinerary", "fare_class", "pos"), pa.string())
    | dict.fromkeys(("precedence", "day_offset", "overruled_by"), pa.int32())
    | dict.fromkeys(("value", "most_booked", "closing_load"), pa.float64())
)
NO_RULINGS = _RULING.empty_table()  # of a run that an older release has kept


def override_rows(result: Result) -> dict[str, pa.Table]:
    departure, network = result.departure, result.departure.network
    rows = []
    for place, override in enumerate(departure.overrides):
        firsts = override.products[network.is_first[override.products]]
        names = [network.product_name(product) for product in firsts]
        rows.append(vars(override) | {"precedence": place, "products": names})
    rulings = [NO_RULINGS, *(_rows(departure, each) for each in result.rulings)]
    return {
        "overrides": pa.Table.from_pylist(rows, _OVERRIDE),
        "rulings": pa.concat_tables(rulings),
    }


def _rows(departure: Departure, ruling: Ruling) -> pa.Table:
    """One for each product."""
    network, override = departure.network, departure.overrides[ruling.place]
    shared = {
        "precedence": ruling.place,
        "key": override.key,
        "action": ruling.action,
        "value": ruling.value,
        "verdict": ruling.verdict,
        "closing_load": override.min_load if ruling.closes_at_load else None,
        "load_leg": override.leg if ruling.closes_at_load else None,
    }
    columns = {name: np.full(len(ruling.products), value) for name, value in shared.items()}
    for name in ("itinerary", "fare_class", "pos", "day_offset"):
        columns[name] = getattr(network, name)[ruling.products]
    for name in ("overruled_by", "most_booked"):
        own = getattr(ruling, name)
        columns[name] = np.full(len(ruling.products), None) if own is None else own
    return pa.table(columns, schema=_RULING)
