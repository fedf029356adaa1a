"""Refusing a network that would not fit in memory, before any work is done on it.

The byte counts are measured peaks, rounded up.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import psutil

from yieldtree.tasks.controls.periods import SPARE_DAYS
from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.domain.fan import Fan
from yieldtree.tasks.domain.history import History
from yieldtree.tasks.scenarios.construction import stage_widths
from yieldtree.tasks.settings import Settings

GB = 1e9

# Bytes for each ...
HISTORY_ENTRY = 120  # non-zero (departure, interval, product) in the history
FAN_ENTRY = 50  # non-zero (scenario, stage, product)
SCENARIO_PAIR = 36
TREE_ENTRY = 220  # non-zero (node, product)
MATRIX_ENTRY = 300  # coefficient of the compact form, if CVXPY gets it
NODE_PRODUCT = 3000  # (node, product) of the node form
STAGE_PRODUCT = 250  # (stage, product): forecasts, fares and the published plan
BID_PRICE = 80  # (day, leg compartment, seat)


@dataclass(frozen=True)
class Need:
    """The memory that one part of the work takes."""

    size: float  # bytes
    part: str
    remedy: str


def check_size(departures: Sequence[Departure], demand: History | Fan, settings: Settings) -> float:
    """The estimated bytes for solving these departures of one network in turn.

    `demand` is the history that they learn from, or the user's scenarios.
    """
    needs = memory_needs(departures, demand, settings)
    total = sum(need.size for need in needs)
    limit = memory_limit(settings)
    if total > limit:
        most = max(needs, key=lambda need: need.size)
        raise InputError(
            f"Network {departures[0].network.label} would need about {total / GB:,.3g} GB of "
            f"memory, and limits.memory_gb allows {limit / GB:,.3g}. The largest part, "
            f"{most.size / GB:,.3g} GB, is for {most.part}: {most.remedy}, or raise "
            "limits.memory_gb where there is more memory."
        )
    return total


def memory_limit(settings: Settings) -> float:
    """Bytes."""
    stated = settings.limits.memory_gb
    return _machine_memory() if stated is None else stated * GB


def memory_needs(
    departures: Sequence[Departure], demand: History | Fan, settings: Settings
) -> list[Need]:
    network, stages = departures[0].network, max(each.stages for each in departures)
    if isinstance(demand, Fan):
        scenarios, fewer = demand.scenarios, "supply fewer scenarios"
        recorded, per_path = 0, demand.demand.nnz / scenarios
    else:
        scenarios, fewer = settings.scenarios.paths(network.products), "lower scenarios.count"
        recorded = demand.bookings.nnz
        per_path = 1.3 * recorded / max(len(demand), 1)  # closures hide some demand
    per_stage = per_path / network.intervals
    shape = settings.tree.for_paths(per_stage * stages)
    widths = stage_widths(shape, scenarios, stages)
    nodes, leaves = widths.sum(dtype=float), float(widths[-1])
    bid_prices = max(
        (each.horizon[0] - each.horizon[1] + SPARE_DAYS) * each.capacity.max()
        for each in departures
    )

    model = Need(
        TREE_ENTRY * nodes * per_stage + 8 * stages * leaves**2,
        f"a tree of up to {nodes:,.0f} nodes",
        "lower tree.leaves",
    )
    needs = [
        model,
        Need(HISTORY_ENTRY * recorded, f"{recorded:,} counts of bookings", "load less history"),
        Need(
            FAN_ENTRY * scenarios * stages * per_stage + SCENARIO_PAIR * scenarios**2,
            f"a fan of {scenarios:,} scenarios",
            fewer,
        ),
        Need(
            STAGE_PRODUCT * stages * network.products,
            f"{network.products:,} products at {stages} DCPs",
            "use fewer dcps or points of sale",
        ),
        Need(
            BID_PRICE * bid_prices * network.compartments,
            "the bid prices of every day and seat",
            "check the largest capacity in legs",
        ),
    ]
    if settings.model.form == "node":
        size = NODE_PRODUCT * nodes * network.products
        needs.append(Need(size, "the node form", "set model.form=compact"))
    elif settings.model.method == "cvxpy" or not settings.model.can_decompose:
        size = MATRIX_ENTRY * leaves * stages * per_stage * network.uses.nnz / network.products
        remedy = "lower tree.leaves, use model.method=auto with rates and without model.integer"
        needs.append(Need(size, "the matrix that CVXPY takes", remedy))
    return needs


@cache
def _machine_memory() -> float:
    """Bytes: the machine's, or those of the container or service if it has fewer."""
    return min([float(psutil.virtual_memory().total), *cgroup_limits(Path("/"))])


def cgroup_limits(root: Path) -> Iterator[float]:
    """Bytes, of the process's own control groups and of all that hold them."""
    try:
        lines = (root / "proc/self/cgroup").read_text(errors="surrogateescape").splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, group = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        own = Path(group.lstrip("/"))
        mount, file = ("memory", "memory.limit_in_bytes") if controllers else ("", "memory.max")
        for folder in (own, *own.parents):
            with suppress(OSError, ValueError):  # no such file, or "max"
                yield float((root / "sys/fs/cgroup" / mount / folder / file).read_text())
