"""Plans and demand models as the rows of the warehouse's result tables."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import astuple
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from yieldtree.tasks.controls.booking_band import booking_band
from yieldtree.tasks.controls.outlook import class_paths, expected_inventory, level_quantiles
from yieldtree.tasks.domain.alerts import Alert
from yieldtree.tasks.domain.arrays import Floats, Ints
from yieldtree.tasks.domain.controls import NOT_IN_COMPARTMENT
from yieldtree.tasks.domain.departure import demand_factor
from yieldtree.tasks.domain.errors import SolverFailedError
from yieldtree.tasks.domain.history import History
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.forecast.model import DemandModel
from yieldtree.tasks.forecast.quality import forecast_rows
from yieldtree.tasks.planning import Plan
from yieldtree.tasks.scheduling.drift import expected_pace
from yieldtree.tasks.warehouse.checkpoints import Tables

_OVERRIDE = pa.schema(
    {
        "precedence": pa.int32(),
        "scope": pa.string(),
        "products": pa.list_(pa.string()),
        "demand_factor": pa.float64(),
        "min_level": pa.int64(),
        "max_level": pa.int64(),
        "reason": pa.string(),
    }
)
_ALERT = pa.schema({"kind": pa.string(), "message": pa.string(), "severity": pa.string()})


def plan_tables(plan: Plan, cluster: int) -> Tables:
    """All that is stored of one solve. Publishing adds the keys of run and solve."""
    inventory = expected_inventory(plan.problem, plan.solution)
    tree, (classes, class_of) = plan.problem.tree, plan.departure.network.classes
    paths = class_paths(plan.problem, plan.solution, class_of)
    return {
        "solves": _solve(plan, cluster, inventory),
        "products": _products(plan),
        "compartments": _compartments(plan, inventory),
        "bid_prices": _bid_prices(plan),
        "trees": _table(
            parent=tree.parent[None], stage=tree.stage[None], probability=tree.probability[None]
        ),
        "class_paths": _table(
            fare_class=classes,
            demand=_coarse(paths.demand.T),
            protection_level=_coarse(paths.level.T),
        ),
        "overrides": _overrides(plan),
        "forecasts": _table(**forecast_rows(plan.departure, plan.fan, plan.forecast)),
        "alerts": _alerts(plan.alerts),
    }


def fit_tables(
    network: Network, as_of: dt.date, history: History, model: DemandModel | None
) -> Tables:
    """Without a model, the network has one cluster and used no history."""
    clusters = model.weekday_clusters if model else np.zeros(7, dtype=np.int64)
    # One complex matrix carries both numbers on the union of their cells.
    cells = (history.bookings + 1j * model.demand if model else history.bookings[:0]).tocsr()
    dcp, product = np.divmod(cells.indices, network.products)
    return {
        "networks": _table(
            as_of=pa.array([as_of]), weekday_clusters=clusters[None], dcps=network.dcps[None]
        ),
        "products": _table(product=np.arange(network.products), **_product_codes(network)),
        "demand": _table(
            departure_date=history.dates[: cells.shape[0]].astype("datetime64[D]"),
            dcp=_lists(dcp.astype(np.int16), cells.indptr),
            product=_lists(product.astype(np.int32), cells.indptr),
            observed=_lists(cells.data.real.astype(np.float32), cells.indptr),
            demand=_lists(cells.data.imag.astype(np.float32), cells.indptr),
        ),
        "alerts": _alerts(model.alerts if model else ()),
    }


def _solve(plan: Plan, cluster: int, inventory: Floats) -> pa.Table:
    departure, tree, solution = plan.departure, plan.problem.tree, plan.solution
    pace = expected_pace(departure, plan.fan, plan.forecast, plan.controls, inventory[1])
    return _table(
        as_of=pa.array([departure.as_of]),
        dcp=np.array([departure.dcp]),
        cluster=np.array([cluster]),
        scenarios=np.array([tree.leaves]),
        fan_scenarios=np.array([plan.fan.scenarios]),
        nodes=np.array([tree.nodes]),
        tree_distance=np.array([tree.distance], dtype=float),
        status=pa.array(["optimal"]),
        method=pa.array([solution.method]),
        gap=np.array([solution.gap], dtype=float),
        expected_revenue=np.array([plan.expected_revenue], dtype=float),
        cost_in_hand=np.array([plan.problem.cost_in_hand], dtype=float),
        solve_seconds=np.array([solution.seconds]),
        horizon=departure.horizon[None],
        pace=np.concatenate(astuple(pace))[None],
    )


def _products(plan: Plan) -> pa.Table:
    departure, controls = plan.departure, plan.controls
    levels = level_quantiles(plan.problem, plan.solution)
    return _table(
        **_product_codes(departure.network),
        offered=departure.offered,
        booked=departure.booked,
        protection_level=controls.protection_level,
        model_level=controls.model_level,
        fare=departure.fares.fare[departure.fare_step],
        adjusted_fare=controls.adjusted_fare,
        demand_to_come=plan.forecast.mean.sum(axis=0),
        demand_factor=demand_factor(departure),
        plan_mean=levels.mean.T.astype(np.float32),
        plan_q05=levels.q05.T.astype(np.float32),
        plan_q50=levels.q50.T.astype(np.float32),
        plan_q95=levels.q95.T.astype(np.float32),
    )


def _compartments(plan: Plan, inventory: Floats) -> pa.Table:
    network, controls = plan.departure.network, plan.controls
    held = (network.uses @ inventory.T).T
    low, high = booking_band(plan.problem, plan.solution, held)
    books_into = controls.authorizations != NOT_IN_COMPARTMENT
    ends = _ends(books_into.sum(axis=1))
    return _table(
        leg=network.leg,
        compartment=network.compartment,
        capacity=np.floor(plan.departure.capacity),
        booked=held[0],
        authorized=controls.authorized,
        expected_load=network.uses @ (inventory[-1] * (1 - plan.problem.attrition.no_show)),
        shadow_price=plan.solution.prices[0],
        band_mean=_coarse(held.T),
        band_q05=_coarse(low.T),
        band_q95=_coarse(high.T),
        fare_classes=_lists(network.classes[0][np.nonzero(books_into)[1]], ends),
        authorizations=_lists(controls.authorizations[books_into], ends),
    )


def _bid_prices(plan: Plan) -> pa.Table:
    network = plan.departure.network
    days, compartments, seats = plan.controls.bid_prices.shape
    exact = plan.controls.bid_prices.reshape(days * compartments, seats)
    # Small compartments are padded with closed seats, which need no storing.
    length = (~np.isposinf(exact) * np.arange(1, seats + 1, dtype=np.int32)).max(axis=1, initial=0)
    exact = exact[np.arange(seats) < length[:, None]]
    if np.isnan(exact).any():
        raise _not_a_number("bid_price")
    # Rounded down, so that a fare equal to its bid price still sells.
    prices = exact.astype(np.float32)
    np.nextafter(prices, np.float32(-np.inf), out=prices, where=prices > exact)
    return _table(
        leg=np.tile(network.leg, days),
        compartment=np.tile(network.compartment, days),
        days_before=np.repeat(plan.departure.days_before - 1 - np.arange(days), compartments),
        bid_prices=pa.ListArray.from_arrays(_ends(length).astype(np.int32), prices),
    )


def _overrides(plan: Plan) -> pa.Table:
    name = plan.departure.network.product_name
    rows = [
        vars(override) | {"precedence": place, "products": list(map(name, override.products))}
        for place, override in enumerate(plan.departure.overrides)
    ]
    return pa.Table.from_pylist(rows, _OVERRIDE)


def _alerts(alerts: Sequence[Alert]) -> pa.Table:
    return pa.Table.from_pylist([vars(alert) for alert in alerts], _ALERT)


def _product_codes(network: Network) -> dict[str, Any]:
    return {"itinerary": network.itinerary, "fare_class": network.fare_class, "pos": network.pos}


def _table(**columns: Any) -> pa.Table:
    """Each row of a matrix becomes a list. No number that is not finite gets through."""
    for name, column in columns.items():
        if not isinstance(column, np.ndarray):
            continue
        if column.dtype.kind == "f" and not np.isfinite(column).all():
            raise _not_a_number(name)
        if column.ndim == 2:
            columns[name] = _lists(column.ravel(), np.arange(len(column) + 1) * column.shape[1])
        else:
            columns[name] = _array(column)
    return pa.table(columns)


def _array(values: NDArray[Any]) -> pa.Array:
    return pa.array(values, pa.string() if values.dtype == object else None)


def _lists(values: NDArray[Any], ends: Ints) -> pa.Array:
    if values.dtype.kind == "f" and not np.isfinite(values).all():
        raise _not_a_number("demand")
    return pa.ListArray.from_arrays(ends.astype(np.int32), _array(values))


def _ends(lengths: Ints) -> Ints:
    return np.concatenate([[0], np.cumsum(lengths)])


def _coarse(seats: Floats) -> Floats:
    """Series that only charts use: with one decimal they compress to a third."""
    return seats.round(1).astype(np.float32)


def _not_a_number(column: str) -> SolverFailedError:
    return SolverFailedError(f"The result's {column} is not a finite number, so it is not used.")
