"""The data behind the charts of single flight dates, and of their networks' past."""

import datetime as dt
import json
import math
from collections import defaultdict
from typing import Any

import numpy as np

from yieldtree.tasks.reporting.make_up import make_up
from yieldtree.tasks.reporting.regimes import regime_stories
from yieldtree.tasks.settings import Settings
from yieldtree.tasks.warehouse.connection import Warehouse

Record = dict[str, Any]

_AVAILABILITY_BYTES = 120  # of a product, which are added later


def to_json(value: object) -> str:
    """Compact JSON that cannot end the script element that holds it."""
    text = json.dumps(_plain(value), separators=(",", ":"), allow_nan=False)
    return text.replace("<", "\\u003c")


def _plain(value: object) -> object:
    """Dates become text, numbers lose the digits that no chart shows, and infinity becomes null."""
    if isinstance(value, float):
        return round(value, 4) if math.isfinite(value) else None
    if isinstance(value, list) and value and isinstance(value[0], int):
        return value
    if isinstance(value, list) and value and isinstance(value[0], float):
        series = np.array(value)
        series = series.round(2 if series.max() > 1 else 6)  # the latter for probabilities
        return np.where(np.isfinite(series), series.astype(object), np.array(None)).tolist()
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return value.isoformat() if isinstance(value, dt.date) else value


def departure_details(
    warehouse: Warehouse, solves: list[Record], legs: list[str] | None, settings: Settings
) -> tuple[dict[int, Record], dict[str, Record | None]]:
    """Details by solve and history by network, in the order given, until the page is full."""
    details: dict[int, Record] = {}
    histories: dict[str, Record | None] = {}
    free_bytes = settings.report.megabytes * 1e6
    for solve in solves:
        detail = _detail(warehouse, solve, legs, settings.report.markets)
        details[solve["solve_id"]] = detail
        products = sum(len(market["classes"]) for market in detail["markets"])
        free_bytes -= len(to_json(detail)) + products * _AVAILABILITY_BYTES
        if (network := solve["network"]) not in histories:
            histories[network] = _history(warehouse, network)
            free_bytes -= len(to_json(histories[network]))
        if free_bytes <= 0:
            break
    return details, histories


def compartment_details(warehouse: Warehouse, solve: Record, leg: str | None) -> list[Record]:
    """Those of one leg or of all, with their bands, bid prices and regimes."""
    parameters = solve | {"leg": leg, "next_dcp_day": solve["horizon"][1]}
    curves = defaultdict(list)
    for curve in warehouse.records("queries/reporting/report/bid_prices", **parameters):
        curves[curve.pop("leg"), curve.pop("compartment")].append(curve)
    stories = regime_stories(warehouse, solve["solve_id"])
    rows = warehouse.records("queries/reporting/report/compartments", **parameters)
    for row in rows:
        place = row["leg"], row["compartment"]
        row |= {
            "curves": curves[place],
            "regimes": vars(stories[place]) if place in stories else None,
        }
    return rows


def _detail(warehouse: Warehouse, solve: Record, legs: list[str] | None, markets: int) -> Record:
    def records(name: str) -> list[Record]:
        parameters = solve | {"legs": legs, "most": markets}
        return warehouse.records(f"queries/reporting/report/{name}", **parameters)

    return {
        "compartments": compartment_details(warehouse, solve, None),
        "make_up": list(make_up(warehouse, solve["solve_id"]).items()),
        "markets": records("markets"),
        "tree": records("tree")[0],
        "classes": records("class_paths"),
    }


def _history(warehouse: Warehouse, network: str) -> Record | None:
    """None for a network that runs on the user's own scenarios."""
    fitted = warehouse.records("queries/reporting/report/history", network=network)
    by_date = warehouse.arrow("queries/reporting/report/demand_by_date").to_pydict()
    if not fitted or not by_date["demand"]:
        return None
    dcps, clusters = fitted[0]["dcps"], fitted[0]["weekday_clusters"]
    steps = np.zeros((7, len(dcps)))
    for weekday, dcp, demand in warehouse.rows("queries/reporting/report/demand_by_weekday"):
        steps[weekday - 1, dcp] = demand
    return {
        "dcps": dcps,
        "by_date": by_date,
        "by_class": warehouse.records("queries/reporting/report/demand_by_class"),
        "families": warehouse.records("queries/reporting/report/sell_up", network=network),
        "weekdays": [
            {"weekday": weekday, "cluster": clusters[weekday], "curve": curve.tolist()}
            for weekday, curve in enumerate(steps.cumsum(axis=1))
            if curve.any()
        ],
    }
