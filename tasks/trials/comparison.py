"""Two solves of the same dates, side by side: as things stand, and with a change."""

import datetime as dt
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from yieldtree.tasks.controls.outlook import expected_inventory
from yieldtree.tasks.domain.controls import NOT_IN_COMPARTMENT
from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.execution.jobs import NetworkJob
from yieldtree.tasks.planning import Plan
from yieldtree.tasks.reporting.tables import Table
from yieldtree.tasks.trials.solving import changed, fit, plans

_ROWS_SHOWN = 15
_CABIN = ["departure_date", "leg", "compartment"]
_PRODUCT = ["departure_date", "itinerary", "fare_class", "pos"]


@dataclass(frozen=True, eq=False)
class Comparison:
    """In the frames, each figure has a column that ends in `_before` and one in `_after`."""

    title: str
    as_of: dt.date
    revenue_before: float  # to come, less the denied boardings of the bookings in hand
    revenue_after: float
    compartments: pd.DataFrame
    classes: pd.DataFrame
    products: pd.DataFrame
    notes: list[str]
    legs: tuple[str, ...] = ()  # those asked about, which the tables show first
    is_priced: bool = True  # false for a change that applies after the solve

    @classmethod
    def solve(
        cls,
        title: str,
        jobs: list[NetworkJob],
        change: Callable[[Departure], Departure],
        notes: Iterable[str] = (),
        legs: Iterable[str] = (),
    ) -> Self:
        before: list[Plan] = []
        after: list[Plan] = []
        for job in jobs:
            model = fit(job)
            before += plans(job, model)
            after += plans(changed(job, change), model)

        def beside(frame: Callable[[Plan], pd.DataFrame], keys: list[str]) -> pd.DataFrame:
            old, new = (pd.concat(map(frame, some)) for some in (before, after))
            return old.merge(new, on=keys, suffixes=("_before", "_after"))

        known = {alert.message for plan in before for alert in plan.alerts}
        alerts = [a.message for plan in after for a in plan.alerts if a.message not in known]
        return cls(
            title,
            jobs[0].as_of,
            sum(map(_revenue, before)),
            sum(map(_revenue, after)),
            beside(_compartments, [*_CABIN, "booked"]),
            beside(_classes, [*_CABIN, "fare_class"]),
            beside(_products, [*_PRODUCT, "booked"]),
            [*notes, *dict.fromkeys(alerts)],
            tuple(legs),
        )

    @property
    def gain(self) -> float:
        return self.revenue_after - self.revenue_before

    @property
    def basis(self) -> str:
        dates = self.compartments.departure_date
        span = f"{dates.min()}" + f" to {dates.max()}" * (dates.min() != dates.max())
        return (
            f"Both sides are solved anew from the bookings of {self.as_of}, for every connected "
            f"leg on {span}. Nothing is published."
        )

    def tables(self) -> list[Table]:
        """What moves, the most first."""
        cabins = {"capacity": "Capacity", "authorized": "Authorised"}
        cabins |= {"passengers": "Expected passengers", "bid_price": "Bid price"}
        products = {"fare": "Fare", "booking_limit": "Booking limit", "available": "Available"}
        classes = {"authorization": "Authorization", "available": "Available"}
        return [
            self._table("Leg compartments", self.compartments, 3, cabins, "passengers"),
            self._table("Class authorizations", self.classes, 4, classes, "available"),
            self._table("Booking limits", self.products, 4, products, "available"),
        ]

    def __str__(self) -> str:
        revenue = (
            f"Expected revenue to come: {self.revenue_before:,.0f} → {self.revenue_after:,.0f} "
            f"({self.gain:+,.0f})."
        )
        head = "\n".join([self.title, *[revenue] * self.is_priced, self.basis, *self.notes])
        tables = [str(table) for table in self.tables() if table.rows]
        return "\n\n".join([head, *(tables or ["No control changes."])])

    def _table(
        self, title: str, frame: pd.DataFrame, keys: int, figures: dict[str, str], by: str
    ) -> Table:
        def texts(name: str, side: str) -> Any:
            style = "{:,.2f}" if name in ("fare", "bid_price") else "{:,.0f}"
            return frame[f"{name}_{side}"].map(
                lambda x: style.format(x) if x < np.inf else "closed"
            )

        cells, moved = frame.iloc[:, :keys].astype(str), np.zeros(len(frame), dtype=bool)
        for name in figures:
            old, new = texts(name, "before"), texts(name, "after")
            same = old == new
            if name == "bid_price":  # every leg's moves a little
                same |= np.isclose(frame.bid_price_before, frame.bid_price_after, rtol=0.01)
            cells[name], moved = old.where(same, old + " → " + new), moved | ~same
        if frame.departure_date.nunique() == 1:
            cells, keys = cells.drop(columns="departure_date"), keys - 1
        old, new = frame[f"{by}_before"], frame[f"{by}_after"]
        is_asked = frame.leg.isin(self.legs) if "leg" in frame else np.zeros(len(frame))
        order = np.lexsort((-abs(new - old), (old > 0) == (new > 0), -1 * is_asked))
        rows = cells.iloc[order][np.asarray(moved)[order]]
        names = {"departure_date": "Date", "fare_class": "Class", "pos": "Point of sale"} | figures
        header = [names.get(name, name.capitalize()) for name in cells.columns]
        more = len(rows) - _ROWS_SHOWN
        note = f"{more:,} more move by less." if more > 0 else ""
        return Table(title, header, rows.head(_ROWS_SHOWN).to_numpy().tolist(), keys, note)


def _revenue(plan: Plan) -> float:
    """Refunds of the bookings in hand are left out: no control or new fare changes them."""
    denials = max(plan.problem.cost_in_hand - plan.problem.certain_refunds, 0)
    return plan.expected_revenue - denials


def _booked(departure: Departure) -> Any:
    return np.ceil(departure.network.uses @ departure.booked).astype(int)


def _compartments(plan: Plan) -> pd.DataFrame:
    departure, controls = plan.demand.departure, plan.controls
    network, booked = departure.network, _booked(departure)
    flying = expected_inventory(plan.problem, plan.solution)[-1] * (
        1 - plan.problem.attrition.no_show
    )
    curves = np.pad(controls.bid_prices[0], ((0, 0), (0, 1)), constant_values=np.inf)
    columns = {
        "departure_date": departure.date,
        "leg": network.leg,
        "compartment": network.compartment,
        "booked": booked,
        "capacity": departure.capacity,
        "authorized": controls.authorized,
        "passengers": network.uses @ flying,
        "bid_price": curves[np.arange(len(booked)), np.minimum(booked, curves.shape[1] - 1)],
    }
    return pd.DataFrame(columns)


def _classes(plan: Plan) -> pd.DataFrame:
    departure, limits = plan.demand.departure, plan.controls.authorizations
    network, (r, k) = departure.network, np.nonzero(limits != NOT_IN_COMPARTMENT)
    columns = {
        "departure_date": departure.date,
        "leg": network.leg[r],
        "compartment": network.compartment[r],
        "fare_class": network.classes[0][k],
        "authorization": limits[r, k],
        "available": np.maximum(limits[r, k] - _booked(departure)[r], 0),
    }
    return pd.DataFrame(columns)


def _products(plan: Plan) -> pd.DataFrame:
    departure, level = plan.demand.departure, plan.controls.protection_level
    network, booked = departure.network, np.ceil(departure.booked).astype(int)
    columns = {
        "departure_date": (np.datetime64(departure.date) - network.day_offset).astype(object),
        "itinerary": network.itinerary,
        "fare_class": network.fare_class,
        "pos": network.pos,
        "booked": booked,
        "fare": departure.fares.fare[departure.fare_step],
        "adjusted_fare": plan.controls.adjusted_fare,
        "booking_limit": level,
        "available": level - booked,
    }
    return pd.DataFrame(columns)[network.is_first]
