"""A stored backtest in words and tables, for the terminal and the Prefect UI."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from yieldtree.tasks.domain.backtest import limits_of_history
from yieldtree.tasks.simulation.policies import ACTUAL, CONTROLS

Row = dict[str, Any]

_COLUMNS = {  # heading: column of the view, format
    "revenue": ("revenue", ",.0f"),
    "of hindsight": ("share_of_hindsight", ".2%"),
    "load factor": ("load_factor", ".1%"),
    "yield": ("yield", ",.2f"),
    "spill": ("spill", ".1%"),
    "empty seats /1,000": ("empty_seats_per_1000", "z.1f"),
    "denied /1,000": ("denied_boardings_per_1000", ".1f"),
}


@dataclass(frozen=True)
class Scoreboard:
    results: list[Row]  # the view backtest_results, best first
    gains: list[Row]  # the view backtest_gains

    @property
    def headline(self) -> str:
        return (
            "Backtest {backtest_id}: {departures:,} flight dates from {first_date} to {last_date}."
        ).format_map(self.results[0])

    def __str__(self) -> str:
        """Markdown that is also readable as it stands."""
        parts = [self.headline, *limits_of_history(self.results[0]), *self._caveats()]
        parts += [*self._over_actual(), self._results_table()]
        if self.gains:
            parts += ["Gain in % over each baseline, with its paired 95% interval:", self._gains()]
        return "\n\n".join(parts)

    def _over_actual(self) -> list[str]:
        gains = {row["policy"]: row for row in self.gains if row["baseline"] == ACTUAL}
        ours = [f"{name} {_gain(gains[name])}" for name in CONTROLS if name in gains]
        if not ours:
            return []
        (actual,) = (row for row in self.results if row["policy"] == ACTUAL)
        text = f"The recorded bookings earned {actual['revenue']:,.0f}"
        if denied := actual["denied_boardings_per_1000"]:
            text += f", with {denied:.1f} passengers in 1,000 beyond the capacity charged as denied"
        return [f"{text}. Gain in % over that: {', '.join(ours)}."]

    def _caveats(self) -> list[str]:
        about = self.results[0]
        caveats = [
            "The demand replayed is the bookings as recorded. Requests that were refused without "
            "a row in `closures` are missing from it."
        ]
        if about["estimated_share"]:
            caveats = [
                f"The demand replayed is an estimate: {about['estimated_share']:.1%} of the "
                "requests are drawn for closed days, or from snapshots, instead of recorded."
            ]
        if about["unguided_departures"]:
            caveats.append(
                f"{about['unguided_departures']:,} flight dates went on sale before there was any "
                "history. Until there was, every policy sold to all comers up to capacity."
            )
        return caveats

    def _results_table(self) -> str:
        rows = [
            [row["policy"]]
            + ["-" if row[key] is None else format(row[key], how) for key, how in _COLUMNS.values()]
            for row in self.results
        ]
        return markdown_table(["policy", *_COLUMNS], rows)

    def _gains(self) -> str:
        cells = {(row["policy"], row["baseline"]): _gain(row) for row in self.gains}
        names = [row["policy"] for row in self.results]
        policies, baselines = ([n for n in names if n in side] for side in zip(*cells, strict=True))
        baselines.sort(key=lambda name: name != ACTUAL)
        rows = [[p, *(cells.get((p, baseline), "") for baseline in baselines)] for p in policies]
        return markdown_table(["policy", *baselines], rows)


def markdown_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Names to the left and figures to the right, padded to line up as plain text."""
    first, *widths = (max(3, *map(len, column)) for column in zip(header, *rows, strict=True))
    rule = ["-" * first, *("-" * (width - 1) + ":" for width in widths)]
    return "\n".join(
        "| " + " | ".join([name.ljust(first), *map(str.rjust, cells, widths)]) + " |"
        for name, *cells in (header, rule, *rows)
    )


def _gain(row: Row) -> str:
    if row["gain"] is None:
        return "-"
    margin = (
        "" if row["gain_high"] is None else f" +/- {100 * (row['gain_high'] - row['gain']):.2f}"
    )
    return f"{100 * row['gain']:+.2f}{margin}"
