"""Spells in which a network was listed, but cannot have been on sale."""

import numpy as np

from yieldtree.tasks.domain.alerts import Alert
from yieldtree.tasks.domain.arrays import Bools, Dates
from yieldtree.tasks.domain.silence import NEIGHBOURS, least_surprise, surprise

_LOW_SEASON = 0.25  # of the usual sales


def shut_spells(sold: Bools) -> list[slice]:
    """The runs of flight dates without a booking that chance cannot explain.

    A run is tested in two ways. Its first dates are compared with the booking rate on its quieter
    side, since demand may fade gradually. Its whole length is compared with a low season's share of
    the rate on its busier side. Spells already found are left out of those rates, so that one stray
    booking cannot hide a winter closure.
    """
    edges = np.flatnonzero(np.diff(~sold, prepend=False, append=False))
    runs = [slice(*ends) for ends in edges.reshape(-1, 2).tolist()]
    trading = np.ones(len(sold), dtype=bool)

    def is_shut(run: slice) -> bool:
        before, after = (
            sold[side][trading[side]] for side in (slice(run.start), slice(run.stop, None))
        )
        sides = [side for side in (before[-NEIGHBOURS:], after[:NEIGHBOURS]) if len(side)]
        shares, around = [side.mean() for side in sides] or [0], sum(map(len, sides))
        length = run.stop - run.start
        abrupt = surprise(min(length, NEIGHBOURS / 2), min(shares) * around, around)
        lasting = surprise(_LOW_SEASON * length, max(shares) * around, around)
        return max(abrupt, lasting) >= least_surprise(len(sold))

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
