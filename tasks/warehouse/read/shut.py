"""Spells in which a network was listed, but cannot have been on sale."""

import numpy as np

from yieldtree.tasks.domain.alerts import Alert
from yieldtree.tasks.domain.arrays import Bools, Dates

_NEIGHBOURS = 28  # flight dates on each side of a spell
_FIRST = 14  # dates at the start of a run
_LONG = 28  # dates
_LOW_SEASON = 0.25  # of the usual rate
_LEAST_SURPRISE = np.log(1e6)  # -log of the p-value


def shut_spells(sold: Bools) -> list[slice]:
    """The runs of flight dates without a booking that a Poisson process cannot explain.

    If a share p of its neighbours sold anything, n empty dates have the chance exp(-n r), with
    r = -log(1 - p). Demand may fade, so only a run's first dates are held to that rate, and to
    that of its quieter side. A long run is also held to a low season's share of the busier side's.
    Other shut spells are no neighbours: a stray booking must not hide a winter.
    """
    edges = np.flatnonzero(np.diff(~sold, prepend=False, append=False))
    runs = [slice(*ends) for ends in edges.reshape(-1, 2).tolist()]
    trading = np.ones(len(sold), dtype=bool)

    def is_shut(run: slice) -> bool:
        before, after = (
            sold[side][trading[side]] for side in (slice(run.start), slice(run.stop, None))
        )
        sides = [side for side in (before[-_NEIGHBOURS:], after[:_NEIGHBOURS]) if len(side)]
        rates = [-np.log1p(-(side.sum() + 0.5) / (len(side) + 1)) for side in sides] or [0]
        length = run.stop - run.start
        abrupt = min(rates) * min(length, _FIRST)
        lasting = max(rates) * _LOW_SEASON * length if length >= _LONG else 0
        return bool(max(abrupt, lasting) >= _LEAST_SURPRISE)

    while found := [run for run in runs if trading[run.start] and is_shut(run)]:
        for run in found:
            trading[run] = False
    return [run for run in runs if not trading[run.start]]


def shut_alert(dates: Dates, spells: list[slice]) -> Alert:
    named = [f"{dates[spell][0]} to {dates[spell][-1]}" for spell in spells]
    count = sum(spell.stop - spell.start for spell in spells)
    return Alert(
        "shut_spell",
        f"{count:,} listed flight date(s) have not one booking, unlike those around them: "
        f"{', '.join(named[-10:])}. It is taken to have been shut, and they are left out of the "
        "history.",
    )
