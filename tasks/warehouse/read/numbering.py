"""Tables that give codes their numbers, so that statements can return plain integers."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from yieldtree.tasks.domain.arrays import Codes, Dates, Ints
from yieldtree.tasks.domain.network import Network

Columns: TypeAlias = dict[str, NDArray[Any]]


def split(columns: Columns, key: str, groups: int) -> list[Columns]:
    """The rows of each number from 0 to `groups` - 1 in the column `key`, which is sorted."""
    bounds = np.searchsorted(columns[key], np.arange(groups + 1))
    return [rows_of(columns, slice(*bound)) for bound in pairwise(bounds)]


def rows_of(columns: Columns, rows: slice | NDArray[Any]) -> Columns:
    return {name: column[rows] for name, column in columns.items()}


def whole_days(moments: NDArray[Any]) -> Dates:
    return moments.astype("datetime64[D]")


def code_table(number: str, **codes: Sequence[Codes]) -> pa.Table:
    """Each network's codes, with the network's number and, as `number`, their place in it."""
    sizes = [len(part) for part in next(iter(codes.values()))]
    columns = {
        "network": np.repeat(np.arange(len(sizes), dtype=np.int32), sizes),
        number: joined((np.arange(size) for size in sizes), np.int32),
    }
    texts = {name: pa.array(joined(parts, object), pa.string()) for name, parts in codes.items()}
    return pa.table(columns | texts)


def date_table(name: str, dates: Sequence[Dates]) -> pa.Table:
    """Each network's dates, with the network's number."""
    network = np.repeat(np.arange(len(dates)), [len(part) for part in dates])
    return pa.table({"network": network, name: joined(dates, "datetime64[D]")})


def joined(parts: Iterable[NDArray[Any]], dtype: Any) -> NDArray[Any]:
    """Like `np.concatenate`, but there may be no parts."""
    return np.concatenate([np.empty(0, dtype), *parts]).astype(dtype, copy=False)


def network_tables(networks: Sequence[Network]) -> dict[str, pa.Table]:
    """`network_legs` and `network_itineraries`."""
    return {
        "network_legs": code_table("leg_number", leg=[np.unique(n.leg) for n in networks]),
        "network_itineraries": code_table(
            "itinerary_number", itinerary=[n.itineraries[0] for n in networks]
        ),
    }


def compartment_table(networks: Sequence[Network]) -> pa.Table:
    return code_table(
        "compartment_number",
        leg=[network.leg for network in networks],
        compartment=[network.compartment for network in networks],
    )


def product_table(networks: Sequence[Network]) -> pa.Table:
    """The products, each with the `stride` from one interval's column to the next."""
    table = code_table(
        "product",
        itinerary=[network.itinerary for network in networks],
        fare_class=[network.fare_class for network in networks],
        pos=[network.pos for network in networks],
    )
    sizes = np.array([network.products for network in networks], dtype=np.int32)
    return table.append_column("stride", pa.array(np.repeat(sizes, sizes)))


def day_table(dcps: Ints) -> pa.Table:
    """The interval (`stage`) of each day after DCP 0."""
    days = np.arange(dcps[0], dtype=np.int32)
    return pa.table({"days_before": days, "stage": np.searchsorted(-dcps, -days).astype(np.int32)})
