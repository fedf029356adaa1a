"""The hub problems with every leg out of the hub moved to the next day, on the same requests.

python -m benchmarks.overnight DATA/hub [--paths 100] [--policies bid_prices,levels]
"""

import argparse
import zlib
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from scipy import sparse

from benchmarks.hub_problems import PAST_DEPARTURES, read_problem, read_published, revenues
from tests.markets import FIRST_DATE, make_departure
from yieldtree.tasks.forecast.model import fit_demand
from yieldtree.tasks.planning import Planner
from yieldtree.tasks.settings import read_settings
from yieldtree.tasks.simulation.calendar import Calendar
from yieldtree.tasks.simulation.calendar_policies import CalendarPolicy
from yieldtree.tasks.simulation.records import uncensored_history
from yieldtree.tasks.simulation.scoreboard import markdown_table
from yieldtree.tasks.simulation.scores import paired_gain


def with_overnight_hub(network):
    """The network in parts, and each product's first part."""
    uses, outbound = network.uses.toarray(), np.char.startswith(network.itinerary.astype(str), "0-")
    is_late = uses[:, outbound].any(axis=1)
    product, offset = np.nonzero([[own[~is_late].any(), own[is_late].any()] for own in uses.T])
    columns = {
        name: getattr(network, name)[product]
        for name in ("itinerary", "fare_class", "pos", "typical_fare")
    }
    parts = sparse.csr_array(uses[:, product] * (is_late[:, None] == offset))
    dcps = np.append(network.dcps[0] + 1, network.dcps[1:])  # both dates are on sale from the start
    moved = replace(network, **columns, uses=parts, dcps=dcps, day_offsets=offset)
    return moved, np.unique(product, return_index=True)[1]


def calendar_of(network, first_part, capacity, first_date, paths):
    """A path begins on each date but the last."""
    rng, by_date = np.random.default_rng(0), []
    parts = [replace(path, product=first_part[path.product]) for path in paths]
    for row in range(len(paths) + 1):
        today, yesterday = parts[min(row, len(paths) - 1)], parts[row - 1]
        today = today.only((network.day_offset[today.product] == 0) & (row < len(paths)))
        yesterday = yesterday.only((network.day_offset[yesterday.product] == 1) & (row > 0))
        by_date.append(today.joined(rng, replace(yesterday, day=yesterday.day + 1)))
    departures = [make_departure(network, capacity, first_date + n) for n in range(len(by_date))]
    return Calendar(departures, by_date)


def overnight_revenues(path, policies, paths, settings):
    problem, rng = read_problem(path), np.random.default_rng(zlib.crc32(path.stem.encode()))
    network, first_part = with_overnight_hub(problem.network)
    past, fresh = ([problem.requests(rng) for _ in range(n)] for n in (PAST_DEPARTURES, paths))
    flown = calendar_of(network, first_part, problem.capacity, FIRST_DATE, past)
    rows = range(1, PAST_DEPARTURES)
    seen = [flown.on(row, flown.requests)[1] for row in rows]
    history = uncensored_history(network, flown.window.dates[rows], seen)
    planner = Planner(fit_demand(network, history, settings), settings)
    calendar = calendar_of(
        network, first_part, problem.capacity, history.dates[-1] + network.dcps[0], fresh
    )
    date, part = np.divmod(calendar.window.lead[calendar.requests.product], network.products)
    earned = {}
    for name in policies:
        sold = calendar.sell(CalendarPolicy(name, calendar, lambda _: planner)).accepted
        earned[name] = np.bincount(
            date - network.day_offset[part], sold * network.typical_fare[part]
        )
    return earned


def both(path, **given):
    return overnight_revenues(path, **given), revenues(path, **given)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--paths", type=int, default=100)
    parser.add_argument("--policies", type=lambda text: text.split(","), default=["bid_prices"])
    parser.add_argument("--set", action="append", default=[])
    parser.add_argument("--processes", type=int)
    given = parser.parse_args()
    run = partial(
        both, policies=given.policies, paths=given.paths, settings=read_settings(None, given.set)
    )
    with ProcessPoolExecutor(given.processes) as pool:
        results = list(
            pool.map(run, [given.folder / f"{n}.txt" for n in read_published(given.folder)])
        )
    rows = []
    for name in given.policies:
        shares = [
            [side[name] / pair[1][name].mean() for pair in results for side in [pair[n]]]
            for n in (0, 1)
        ]
        gain, _, high = paired_gain(*map(np.concatenate, shares))
        rows.append([name, f"{100 * gain:+.2f} ± {100 * (high - gain):.2f}"])
    print(markdown_table(["policy", "overnight against the same day, %"], rows))
    print("\nTarget: within 0.3.")


if __name__ == "__main__":
    main()
