"""Reduction, trees and the model on plain arrays, without Prefect or a warehouse.

Demand paths are an array (scenarios, stages, products), or (scenarios, stages) for one product,
or a DataFrame laid out like the input table `scenarios`. A frame's scenarios and products are
numbered in sorted order, and its stages by falling `days_before`.
"""

from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pydantic import ValidationError
from scipy import sparse

from yieldtree.tasks.controls.outlook import expected_inventory, root_levels
from yieldtree.tasks.domain.arrays import Floats
from yieldtree.tasks.domain.attrition import Attrition
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.domain.fan import Fan
from yieldtree.tasks.domain.tree import Tree
from yieldtree.tasks.model.problem import Problem
from yieldtree.tasks.model.solve import solve
from yieldtree.tasks.scenarios import construction
from yieldtree.tasks.scenarios.distances import distances
from yieldtree.tasks.scenarios.reduction import Reduction, reduce_scenarios
from yieldtree.tasks.settings.model import ModelSettings
from yieldtree.tasks.settings.section import Section
from yieldtree.tasks.settings.trees import Method, Norm, TreeSettings

_Section = TypeVar("_Section", bound=Section)
_PRODUCT = ("itinerary", "fare_class", "pos")


@dataclass(frozen=True, eq=False)
class TreeSolution:
    """The optimum of the paper's programme on one tree."""

    revenue: float  # expected from the root on
    model_level: Floats  # (products,) the smallest optimal protection level at the root
    bid_price: Floats  # (leg compartments,) the expected worth of one more seat
    expected_bookings: Floats  # (stages + 1, products) net, at the root and after each stage


def reduce_fan(
    paths: ArrayLike | pd.DataFrame,
    keep: int,
    probability: ArrayLike | None = None,
    *,
    method: Method = "forward",
    norm: Norm = "euclidean",
) -> Reduction:
    """Choose at most `keep` paths to stand for all, comparing the numbers just as they are."""
    _settings(TreeSettings, method=method, norm=norm)
    if not isinstance(keep, int | np.integer) or keep < 1:
        raise InputError(f"keep must be a whole number of at least 1, not {keep!r}.")
    values, weights = _paths(paths, probability, least=-np.inf)
    cost = distances(values.reshape(len(values), -1), norm)
    return reduce_scenarios(cost, weights, int(keep), method=method)


def build_tree(
    paths: ArrayLike | pd.DataFrame, probability: ArrayLike | None = None, **settings: Any
) -> Tree:
    """Bundle paths of demand per stage into a tree. `settings` are the `tree.*` settings."""
    values, weights = _paths(paths, probability, least=0)
    fan = Fan(weights, sparse.csr_array(values.reshape(len(values), -1)), values.shape[1])
    return construction.build_tree(fan, _settings(TreeSettings, **settings))


def solve_tree(
    tree: Tree,
    fare: ArrayLike,
    capacity: ArrayLike,
    uses: ArrayLike | None = None,
    *,
    booked: ArrayLike = 0,
    cancel: ArrayLike = 0,
    refund: ArrayLike | None = None,
    no_show: ArrayLike = 0,
    denied_boarding_cost: ArrayLike | None = None,
    **settings: Any,
) -> TreeSolution:
    """Solve (9)-(15) with cancellations as rates. `settings` are the `model.*` settings.

    `fare`, `refund` and `cancel` (the share of earlier bookings lost in a stage) broadcast to
    (stages, products); `booked` and `no_show` to (products,). `uses` is (leg compartments,
    products), 1 where a booking takes a seat; one leg compartment needs none.
    """
    model = _settings(ModelSettings, **settings)
    if model.cancellations != "rates":
        raise InputError("solve_tree takes cancellations only as rates, in `cancel`.")
    by_stage, by_product = (tree.stages, tree.products), (tree.products,)
    seats = _numbers("capacity", capacity).ravel()
    taken = np.ones((1, tree.products)) if uses is None else np.atleast_2d(_numbers("uses", uses))
    if taken.shape != (len(seats), tree.products) or not np.isin(taken, (0, 1)).all():
        raise InputError(f"uses must hold 0 and 1, in the shape {(len(seats), tree.products)}.")
    rates = _numbers("cancel", cancel, by_stage, below=1)
    problem = Problem(
        tree=tree,
        uses=sparse.csr_array(taken),
        capacity=seats,
        booked=_numbers("booked", booked, by_product),
        fare=_numbers("fare", fare, by_stage),
        refund=_numbers("refund", fare if refund is None else refund, by_stage),
        attrition=Attrition(rates, 0 * rates, _numbers("no_show", no_show, by_product, below=1)),
        denied_boarding_cost=np.full_like(seats, np.inf)
        if denied_boarding_cost is None
        else _numbers("denied_boarding_cost", denied_boarding_cost, seats.shape),
        overbooking_cap=model.overbooking_cap,
    )
    solution = solve(problem, model)
    return TreeSolution(
        solution.revenue,
        root_levels(problem, solution),
        solution.prices[0],
        expected_inventory(problem, solution),
    )


def _paths(
    paths: ArrayLike | pd.DataFrame, probability: ArrayLike | None, least: float
) -> tuple[Floats, Floats]:
    """(S, stages, P) values, and (S,) probabilities."""
    if isinstance(paths, pd.DataFrame) and "scenario" in paths:
        paths, stated = _from_table(paths)
        probability = stated if probability is None else probability
    values = _numbers("paths", paths, least=least)
    if values.ndim not in (2, 3) or not values.size:
        raise InputError(f"paths must be (scenarios, stages[, products]), not {values.shape}.")
    weights = _numbers(
        "probability", 1 / len(values) if probability is None else probability, (len(values),)
    )
    if not weights.all() or abs(weights.sum() - 1) > 1e-6:
        raise InputError(f"Probabilities must be positive and sum to 1, not {weights.sum():g}.")
    return np.atleast_3d(values), weights / weights.sum()


def _from_table(table: pd.DataFrame) -> tuple[Floats, Floats | None]:
    keys = ["scenario", "days_before", *(column for column in _PRODUCT if column in table)]
    if missing := {"days_before", "demand"} - set(table):
        raise InputError(f"The scenarios lack the column {' and '.join(sorted(missing))}.")
    if table.empty or table.duplicated(keys).any() or table[keys].isna().any(axis=None):
        raise InputError(f"The scenarios need one row for each {', '.join(keys)}, without blanks.")
    if "cancellations" in table and table["cancellations"].any():
        raise InputError("Drop the column cancellations: solve_tree takes them as rates.")
    scenario = table.groupby("scenario").ngroup().to_numpy()
    stage = np.unique(-_numbers("days_before", table["days_before"]), return_inverse=True)[1]
    product = table.groupby(keys[2:]).ngroup().to_numpy() if keys[2:] else 0 * stage
    values = np.zeros((scenario.max() + 1, stage.max() + 1, product.max() + 1))
    values[scenario, stage, product] = _numbers("demand", table["demand"])
    if "probability" not in table:
        return values, None
    stated = table.groupby("scenario")["probability"]
    if (stated.nunique() > 1).any():
        raise InputError(f"Scenario {stated.nunique().idxmax()} has more than one probability.")
    return values, stated.first().to_numpy()


def _numbers(
    name: str,
    given: object,
    shape: tuple[int, ...] | None = None,
    least: float = 0,
    below: float = np.inf,
) -> Floats:
    try:
        values = np.asarray(given, dtype=np.float64)
        values = values if shape is None else np.broadcast_to(values, shape)
    except (TypeError, ValueError):
        fit = "" if shape is None else f" that fit the shape {shape}"
        raise InputError(f"{name} must be an array of numbers{fit}.") from None
    if (bad := ~np.isfinite(values) | (values < least) | (values >= below)).any():
        raise InputError(
            f"{name} must be finite and in [{least:g}, {below:g}), not {values[bad][0]:g}."
        )
    return values.copy()


def _settings(section: type[_Section], **values: Any) -> _Section:
    try:
        return section(**values)
    except ValidationError as error:
        faults = (f"{'.'.join(map(str, e['loc']))}: {e['msg']}" for e in error.errors())
        raise InputError(f"Bad settings: {'; '.join(faults)}.") from None
