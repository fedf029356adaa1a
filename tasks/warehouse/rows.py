"""Results and fitted demand as the rows of the warehouse's result tables."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import astuple
from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from yieldtree.tasks.domain.alerts import Alert
from yieldtree.tasks.domain.arrays import Floats, Ints
from yieldtree.tasks.domain.controls import NOT_IN_COMPARTMENT
from yieldtree.tasks.domain.departure import demand_factor
from yieldtree.tasks.domain.errors import SolverFailedError
from yieldtree.tasks.domain.history import History
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.domain.result import FittedDemand, Result
from yieldtree.tasks.warehouse.override_rows import override_rows

_DECIMALS = 4  # few digits compress well
REGIME = pa.schema(
    {"leg": pa.string(), "compartment": pa.string(), "regime": pa.int32()}
    | {"fare_classes": pa.list_(pa.string())}
    | dict.fromkeys(("probability", "fare", "requests", "days_before"), pa.float64())
)
FACTOR = pa.schema({"factor": pa.string(), "key": pa.string(), "value": pa.float64()})
RECAPTURE = pa.schema(
    dict.fromkeys(("market", "itinerary", "other_itinerary"), pa.string())
    | dict.fromkeys(("share", "share_low", "share_high"), pa.float64())
)
_ALERT = pa.schema({"kind": pa.string(), "message": pa.string(), "severity": pa.string()})


def result_rows(result: Result) -> dict[str, pa.Table]:
    """All that is stored of one solve. Publishing adds the keys of run and solve."""
    departure, tree, outlook, legs = result.departure, result.tree, result.outlook, result.forecast
    return {
        "solves": _solve(result),
        "products": _products(result),
        "compartments": _compartments(result),
        "bid_prices": _bid_prices(result),
        "trees": _table(
            parent=tree.parent[None], stage=tree.stage[None], probability=tree.probability[None]
        ),
        "class_paths": _table(
            fare_class=departure.network.classes[0],
            demand=_coarse(outlook.class_demand.T),
            protection_level=_coarse(outlook.class_level.T),
        ),
        "regimes": pa.Table.from_pylist([vars(row) for row in result.regimes], REGIME),
        **override_rows(result),
        "forecasts": _table(
            days_before=np.full(len(legs.leg), departure.days_before),
            dcp=np.full(len(legs.leg), departure.dcp),
            **vars(legs),
        ),
        "alerts": _alerts(result.alerts),
    }


def fit_rows(
    network: Network, as_of: dt.date, history: History, model: FittedDemand | None
) -> dict[str, pa.Table]:
    """Without a model, the network has one cluster and used no history."""
    clusters = model.weekday_clusters if model else np.zeros(7, dtype=np.int64)
    # One complex matrix carries both numbers on the union of their cells.
    cells = (history.bookings + 1j * model.demand if model else history.bookings[:0]).tocsr()
    dcp, product = np.divmod(cells.indices, network.products)
    return {
        "networks": _table(
            label=pa.array([network.label]),
            as_of=pa.array([as_of]),
            weekday_clusters=clusters[None],
            dcps=network.dcps[None],
        ),
        "products": _table(
            product=np.arange(network.products),
            **_product_codes(network),
            legs=_legs(network),
            **_sell_up(network, model),
        ),
        "demand": _table(
            departure_date=history.dates[: cells.shape[0]].astype("datetime64[D]"),
            dcp=_lists(dcp.astype(np.int16), cells.indptr),
            product=_lists(product.astype(np.int32), cells.indptr),
            observed=_lists(cells.data.real.astype(np.float32), cells.indptr),
            demand=_lists(cells.data.imag.astype(np.float32), cells.indptr),
        ),
        "factors": pa.Table.from_pylist(list(map(vars, model.factors if model else ())), FACTOR),
        "recapture": pa.Table.from_pylist(
            list(map(vars, model.recapture if model else ())), RECAPTURE
        ),
        "alerts": _alerts(model.alerts if model else ()),
    }


def _solve(result: Result) -> pa.Table:
    departure, tree = result.departure, result.tree
    return _table(
        as_of=pa.array([departure.as_of]),
        dcp=np.array([departure.dcp]),
        cluster=np.array([result.cluster]),
        scenarios=np.array([tree.leaves]),
        fan_scenarios=np.array([result.fan_scenarios]),
        nodes=np.array([tree.nodes]),
        tree_distance=np.array([tree.distance], dtype=float),
        status=pa.array(["optimal"]),
        method=pa.array([result.method]),
        gap=np.array([result.gap], dtype=float),
        expected_revenue=np.array([result.expected_revenue], dtype=float),
        cost_in_hand=np.array([result.cost_in_hand], dtype=float),
        solve_seconds=np.array([result.solve_seconds]),
        horizon=departure.horizon[None],
        pace=np.concatenate(astuple(result.pace))[None],
    )


def _products(result: Result) -> pa.Table:
    departure, controls = result.departure, result.controls
    mean, q05, q50, q95 = map(_unless_zero, result.outlook.later_levels.swapaxes(1, 2))
    return _table(
        **_product_codes(departure.network),
        offered=departure.offered,
        booked=departure.booked,
        protection_level=controls.protection_level,
        model_level=result.outlook.model_level.round(_DECIMALS),
        fare=departure.fares.fare[departure.fare_step],
        adjusted_fare=controls.adjusted_fare.round(_DECIMALS),
        demand_to_come=result.demand_to_come.round(_DECIMALS),
        demand_factor=demand_factor(departure),
        plan_mean=mean,
        plan_q05=q05,
        plan_q50=q50,
        plan_q95=q95,
        **_buy_down(result),
        **_diversion(result),
    )


def _buy_down(result: Result) -> dict[str, Any]:
    if (own := result.buy_down) is None:
        return {}
    likeliest = result.departure.network.fare_class[own.likeliest]
    return {
        "sell_up": own.sell_up.astype(np.float32),
        "sell_up_class": pa.array(likeliest, pa.string(), mask=own.likeliest < 0),
        "price_test": own.price_test.astype(np.int8),
    }


def _diversion(result: Result) -> dict[str, Any]:
    """The recapture columns. The other itinerary is named by its departure time, if known."""
    network, times = result.departure.network, result.departure.so_far.departs
    if (own := result.diversion) is None or network.departs is None or times is None:
        return {}
    names, itinerary = network.itineraries
    names = names.copy()
    for n in np.unique(itinerary[~np.isnan(network.departs)]):
        hour, minute = divmod(int(np.nan_to_num(times[0, n])) % 1440, 60)
        names[n] = f"the {hour:02}:{minute:02} ({names[n]})"
    return {
        "recapture_cost": own.cost.astype(np.float32),
        "recapture_by": pa.array(names[itinerary[own.rival]], pa.string(), mask=own.cost < 0.005),
        "recapture_share": own.share.astype(np.float32),
    }


def _sell_up(network: Network, model: FittedDemand | None) -> dict[str, pa.Array]:
    """Columns for all products, filled for the cheapest of each ladder."""
    if model is None or (estimate := model.sell_up) is None:
        return {}
    ladder, rung = estimate.sell_up.places(network.products)
    series = dict(zip(("frat5", "frat5_low", "frat5_high"), estimate.frat5, strict=True)) | {
        "price_led": estimate.price_led,
        "moves_up": estimate.sell_up.moves[:, :, 0].sum(axis=2),
        "measured": estimate.measured,
    }
    table = _table(
        family=network.family[network.ladders[:, 0]],
        **{name: values[1:].T.astype(np.float32) for name, values in series.items()},
    ).take(pa.array(ladder, mask=(rung != 0) | ~network.is_first))
    return {name: table[name].combine_chunks() for name in table.column_names}


def _compartments(result: Result) -> pa.Table:
    network, controls, outlook = result.departure.network, result.controls, result.outlook
    held, low, high = outlook.booking_band
    books_into = controls.authorizations != NOT_IN_COMPARTMENT
    ends = _ends(books_into.sum(axis=1))
    return _table(
        leg=network.leg,
        compartment=network.compartment,
        capacity=np.floor(result.departure.capacity),
        booked=held[0],
        authorized=controls.authorized,
        expected_load=outlook.expected_load,
        shadow_price=outlook.shadow_price,
        band_mean=_coarse(held.T),
        band_q05=_coarse(low.T),
        band_q95=_coarse(high.T),
        fare_classes=_lists(network.classes[0][np.nonzero(books_into)[1]], ends),
        authorizations=_lists(controls.authorizations[books_into], ends),
    )


def _bid_prices(result: Result) -> pa.Table:
    network = result.departure.network
    curves, compartments, seats = result.controls.bid_prices.shape
    exact = result.controls.bid_prices.reshape(curves * compartments, seats)
    days = np.bincount(result.controls.curve_by_day)
    # Small compartments are padded with closed seats, which need no storing.
    length = (~np.isposinf(exact) * np.arange(1, seats + 1, dtype=np.int32)).max(axis=1, initial=0)
    exact = exact[np.arange(seats) < length[:, None]]
    if np.isnan(exact).any():
        raise _not_a_number("bid_price")
    # Rounded down, so that a fare equal to its bid price still sells.
    steps = 100 if result.departure.fares.fare.max(initial=0) >= 10 else 10**_DECIMALS
    prices = (np.floor(exact * (1 - 2e-7) * steps) / steps).astype(np.float32)
    return _table(
        leg=np.tile(network.leg, curves),
        compartment=np.tile(network.compartment, curves),
        days_before=np.repeat(result.departure.days_before - 1 - _ends(days)[:-1], compartments),
        days=np.repeat(days, compartments).astype(np.int16),
        bid_prices=pa.ListArray.from_arrays(_ends(length).astype(np.int32), prices),
    )


def _alerts(alerts: Sequence[Alert]) -> pa.Table:
    return pa.Table.from_pylist([vars(alert) for alert in alerts], _ALERT)


@lru_cache(maxsize=4)
def _product_codes(network: Network) -> dict[str, Any]:
    codes = {name: _array(getattr(network, name)) for name in ("itinerary", "fare_class", "pos")}
    return codes | {"day_offset": network.day_offset.astype(np.int16), "is_first": network.is_first}


def _legs(network: Network) -> pa.Array:
    """Of each product."""
    uses = network.uses.tocsc()
    return _lists(network.leg[uses.indices], uses.indptr)


def _table(**columns: Any) -> pa.Table:
    """An Arrow table in which each matrix row becomes a list. Refuses NaN and infinity."""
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
        raise _not_a_number("demand or planned level")
    return pa.ListArray.from_arrays(ends.astype(np.int32), _array(values))


def _ends(lengths: Ints) -> Ints:
    return np.concatenate([[0], np.cumsum(lengths)])


def _unless_zero(levels: Floats) -> pa.Array:
    """A list for each row, which is empty if it holds only zeros."""
    used = levels @ np.ones(levels.shape[1]) != 0
    kept = np.rint(levels[used].astype(np.float32).ravel() * 100) / 100
    return _lists(kept, _ends(used * levels.shape[1]))


def _coarse(seats: Floats) -> Floats:
    """Series that only charts use: with one decimal they compress to a third."""
    return seats.round(1).astype(np.float32)


def _not_a_number(column: str) -> SolverFailedError:
    return SolverFailedError(f"The result's {column} is not a finite number, so it is not used.")
