"""A leg compartment's demand regimes in words, for `explain` and the report."""

from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from yieldtree.tasks.warehouse.connection import Warehouse

_LATE = 0.35  # share of the days left within which bookings count as late
_VISIBLE = 1.5  # requests by which regimes must differ to be worth a sentence


@dataclass(frozen=True)
class RegimeStory:
    sentence: str
    classes: list[str]  # of each fare band, the dearest first
    probability: list[float]  # of each regime, the likeliest first
    requests: list[list[float]]  # still to come, by band and regime


def regime_stories(warehouse: Warehouse, solve_id: int) -> dict[tuple[str, str], RegimeStory]:
    """By leg and compartment, where the regimes differ."""
    rows = warehouse.records("queries/reporting/regimes", solve_id=solve_id)
    grouped = groupby(rows, lambda row: (row["leg"], row["compartment"]))
    return {place: story for place, bands in grouped if (story := _story(list(bands)))}


def _story(bands: list[dict[str, Any]]) -> RegimeStory | None:
    """Describe the fare band whose uncertain demand is worth the most."""
    chance = np.array(bands[0]["probability"])
    requests = np.array([band["requests"] for band in bands])
    excess = np.maximum(requests - (requests @ chance)[:, None], 0)
    telling = int(np.argmax(excess @ chance * [band["fare"] for band in bands]))
    band, own = bands[telling], requests[telling]
    busy = excess[telling] >= excess[telling].max() / 2
    if np.ptp(own) < _VISIBLE or busy.all():
        return None
    high, low = (np.average(own[some], weights=chance[some]) for some in (busy, ~busy))
    days = np.average(np.array(band["days_before"])[busy], weights=chance[busy])
    sentence = (
        f"{_percent(chance[busy].sum())} of such dates bring about {high:,.0f} "
        f"{'late' if days < _LATE * band['days_left'] else 'more'} bookings in "
        f"{', '.join(band['fare_classes'])}"
    )
    cheapest = bands[-1]
    if cheapest is not band and cheapest["held"]:
        seats = "1 seat is" if cheapest["held"] == 1 else f"{cheapest['held']:,} seats are"
        sentence += f", so {seats} held back from {', '.join(cheapest['fare_classes'])}"
    return RegimeStory(
        f"{sentence}. The others bring about {low:,.0f}.",
        [", ".join(each["fare_classes"]) for each in bands],
        chance.tolist(),
        requests.tolist(),
    )


def _percent(share: float) -> str:
    return "Under 1%" if share < 0.01 else "Over 99%" if share > 0.99 else f"{share:.0%}"
