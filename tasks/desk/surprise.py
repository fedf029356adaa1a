"""How unusual a count is for a flight of its kind: the tail of a negative binomial."""

from typing import Any, TypeAlias

import numpy as np
from scipy import special

Cabins: TypeAlias = Any  # the rows of the query `cabins` as a DataFrame, or one of them

COUNTS = ("booked", "week_sales", "week_losses", "day_sales")
FEWEST_PEERS = 3

_BUSY = 5  # the least mean of a count from which its variation is estimated
_LEAST_VARIATION = 0.1
_PLAN_DISPERSION = 2  # variance over mean of the bookings made since a solve


def add_surprise(cabins: Cabins) -> None:
    """For each count, the chance of one so high (`_high`) and of one so low (`_low`).

    The mean is that of the weeks before, moved halfway to last year's count where that lessens the
    surprise, as on a holiday. A flight with too few peers is compared with its plan.
    """
    has_peers = cabins.peers >= FEWEST_PEERS
    for name in COUNTS:
        now, usual = cabins[f"{name}_now"].fillna(0), cabins[f"{name}_usual"].where(has_peers)
        cabins[f"{name}_now"], cabins[f"{name}_usual"] = now, usual
        variation = _variation(usual, cabins[f"{name}_variance"])
        last_year = cabins[f"{name}_last_year"].fillna(usual)
        for side, nearer in (("high", np.maximum), ("low", np.minimum)):
            mean = np.maximum(nearer(usual, (usual + last_year) / 2), 0.5)
            variance = np.fmax(mean + (variation * mean) ** 2, cabins[f"{name}_variance"])
            variance *= 1 + 1 / cabins.peers  # their mean is itself uncertain
            cabins[f"{name}_{side}"] = _tail(now, mean, variance, side)

    moves = _PLAN_DISPERSION * (abs(cabins.planned - cabins.booked) + 1)
    deviations = (cabins.booked_now - cabins.planned) / np.sqrt(moves)
    cabins["booked_high"] = cabins.booked_high.where(has_peers, special.ndtr(-deviations))
    cabins["booked_low"] = cabins.booked_low.where(has_peers, special.ndtr(deviations))
    cabins["booked_usual"] = cabins.booked_usual.where(has_peers, cabins.planned)


def _variation(mean: Any, variance: Any) -> float:
    """The coefficient of variation beyond Poisson's, which all flights are taken to share."""
    excess = ((variance - mean) / mean**2)[mean >= _BUSY].dropna()
    return float(np.sqrt(max(excess.median() if len(excess) else 0, _LEAST_VARIATION**2)))


def _tail(count: Any, mean: Any, variance: Any, side: str) -> Any:
    success, count = mean / variance, np.maximum(count, 0)
    size = mean * success / (1 - success)
    if side == "low":
        return special.betainc(size, count + 1, success)
    return special.betainc(np.maximum(count, 1e-9), size, 1 - success)
