"""Two solves of the same dates, side by side: as things stand, and with a change."""

import datetime as dt
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd

from yieldtree.tasks.controls.outlook import expected_inventory
from yieldtree.tasks.domain.arrays import ONE_DAY
from yieldtree.tasks.domain.selling import CONTROL_NAMES, Control, Offer
from yieldtree.tasks.execution.jobs import NetworkJob
from yieldtree.tasks.planning import Plan
from yieldtree.tasks.reporting.tables import Table
from yieldtree.tasks.trials.offers import class_seats, compartment_seats, product_offers
from yieldtree.tasks.trials.solving import fit, plans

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
    control: Control = "bid_prices"  # the one in force, by which a product is `available`
    scale: float = 1.0  # the flight dates that each one solved stands for

    @classmethod
    def solve(
        cls,
        title: str,
        jobs: list[NetworkJob],
        changed_jobs: list[NetworkJob],
        notes: Iterable[str] = (),
        legs: Iterable[str] = (),
    ) -> Self:
        before: list[Plan] = []
        after: list[Plan] = []
        for job, changed_job in zip(jobs, changed_jobs, strict=True):
            model = fit(job)
            before += plans(job, model)
            after += plans(
                changed_job, model if changed_job.network is job.network else fit(changed_job)
            )
        control = jobs[0].settings.demand.controls_in_force or "bid_prices"

        def beside(frame: Callable[[Plan, list[Plan]], pd.DataFrame], *keys: str) -> pd.DataFrame:
            old, new = (pd.concat(frame(plan, some) for plan in some) for some in (before, after))
            return old.merge(new, "right", on=keys, suffixes=("_before", "_after"))

        known = {alert.message for plan in before for alert in plan.alerts}
        alerts = [a.message for plan in after for a in plan.alerts if a.message not in known]
        return cls(
            title,
            jobs[0].as_of,
            sum(map(_revenue, before)),
            sum(map(_revenue, after)),
            beside(lambda plan, _: _compartments(plan), *_CABIN, "booked"),
            beside(lambda plan, _: _classes(plan), *_CABIN, "fare_class"),
            beside(partial(_products, control), *_PRODUCT, "booked"),
            [*notes, *dict.fromkeys(alerts)],
            tuple(legs),
            control=control,
        )

    @property
    def gain(self) -> float:
        return self.revenue_after - self.revenue_before

    @property
    def gain_in_all(self) -> float:
        """The gain extrapolated from the dates solved to all that a rule covers."""
        return self.gain * self.scale

    @property
    def basis(self) -> str:
        dates = self.compartments.departure_date
        span = f"{dates.min()}"
        if dates.nunique() > 1:
            span = f"{dates.nunique():,} dates from {dates.min()} to {dates.max()}"
        sample = f" They stand for {self.scale:,.1f} times as many." if self.scale > 1 else ""
        return (
            f"Both sides are solved anew from the bookings of {self.as_of}, for every connected "
            f"leg on {span}.{sample} Nothing is published."
        )

    def tables(self) -> list[Table]:
        """The rows that change, the largest changes first."""
        cabins = {"capacity": "Capacity", "authorized": "Authorised"}
        cabins |= {"passengers": "Expected passengers", "bid_price": "Bid price"}
        products = {"fare": "Fare", "available": "Seats on sale", "booking_limit": "Booking limit"}
        classes = {"authorization": "Authorization", "available": "Left under it"}
        on_sale = f"On sale under the {CONTROL_NAMES[self.control]}"
        return [
            self._table(on_sale, self.products, 4, products, "available"),
            self._table("Leg compartments", self.compartments, 3, cabins, "passengers"),
            self._table("Class authorizations", self.classes, 4, classes, "available"),
        ]

    def __str__(self) -> str:
        revenue = (
            f"Expected revenue to come: {self.revenue_before:,.0f} → {self.revenue_after:,.0f} "
            f"({self.gain:+,.0f})."
        )
        if self.scale > 1:
            revenue += f" On all its dates on sale: about {self.gain_in_all:+,.0f}."
        head = "\n".join([self.title, *[revenue] * self.is_priced, self.basis, *self.notes])
        tables = [str(table) for table in self.tables() if table.rows]
        return "\n\n".join([head, *(tables or ["No control changes."])])

    def _table(
        self, title: str, frame: pd.DataFrame, keys: int, figures: dict[str, str], by: str
    ) -> Table:
        def texts(name: str, side: str) -> Any:
            style = "{:,.2f}" if name in ("fare", "bid_price") else "{:,.0f}"
            return frame[f"{name}_{side}"].map(
                lambda x: "" if np.isnan(x) else style.format(x) if x < np.inf else "closed"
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


def _compartments(plan: Plan) -> pd.DataFrame:
    departure, seats = plan.demand.departure, compartment_seats(plan)
    held = expected_inventory(plan.problem, plan.solution)[-1]
    columns = {
        "departure_date": departure.date,
        "leg": departure.network.leg,
        "compartment": departure.network.compartment,
        "booked": [seat.booked for seat in seats],
        "capacity": departure.capacity,
        "authorized": plan.controls.authorized,
        "passengers": departure.network.uses @ (held * (1 - plan.problem.attrition.no_show)),
        "bid_price": [seat.bid_price for seat in seats],
    }
    return pd.DataFrame(columns)


def _classes(plan: Plan) -> pd.DataFrame:
    departure = plan.demand.departure
    network = departure.network
    rows = [
        {
            "departure_date": departure.date,
            "leg": network.leg[r],
            "compartment": network.compartment[r],
            "fare_class": network.classes[0][k],
            "authorization": seat.class_authorized,
            "available": Offer(True, 0, 0, 0.0, [seat]).seats_left("authorizations"),
        }
        for (r, k), seat in class_seats(plan).items()
    ]
    return pd.DataFrame(rows)


def _products(control: Control, plan: Plan, solved: list[Plan]) -> pd.DataFrame:
    departure = plan.demand.departure
    network, offers = departure.network, product_offers(plan, solved)
    dates = np.datetime64(departure.date) - network.day_offset * ONE_DAY
    columns = {
        "departure_date": dates.astype(object),
        "itinerary": network.itinerary,
        "fare_class": network.fare_class,
        "pos": network.pos,
        "booked": np.ceil(departure.booked).astype(int),
        "fare": departure.fares.fare[departure.fare_step],
        "adjusted_fare": plan.controls.adjusted_fare,
        "booking_limit": plan.controls.protection_level,
    }
    available = [offer.seats_left(control) if offer else np.nan for offer in offers]
    return pd.DataFrame(columns)[network.is_first].assign(available=available)
