"""Customers who buy down, learnt from history alone, against the exact optimum.

python -m benchmarks.families markets|koch|independent|loop|hub [--data DATA] [--paths 12]
"""

import argparse
import json
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.family_hub import hub_revenues
from tests.closed_loop import closed_loop
from tests.families import MARKETS, PAST_DATES, independent, logit, shares
from yieldtree.tasks.settings import read_settings
from yieldtree.tasks.simulation.policies import CONTROLS
from yieldtree.tasks.simulation.scoreboard import markdown_table
from yieldtree.tasks.simulation.scores import paired_gain

IGNORED = "demand.sell_up_scale=0"
BASELINES = ["emsr_b_marginal", "ladder"]
FIRST_SEED = 100  # the model was shaped on seeds 0 and 1
LOOP_MARKET = "price-led, 0.9 a seat"


def mean_shares(market, policies, given, *extra, **history):
    """(policies, 2) in %, over the histories, with the margin that their differences leave too."""
    settings = read_settings(None, [*given.set, *extra])
    seeds = range(FIRST_SEED, FIRST_SEED + given.histories)
    found = [shares(market, policies, given.paths, settings, seed, **history) for seed in seeds]
    share, margin = 100 * np.array([list(each.values()) for each in found]).T
    between = 1.96 * share.std(axis=1, ddof=len(seeds) > 1) / np.sqrt(len(seeds))
    return np.column_stack(
        [share.mean(axis=1), np.maximum(between, np.linalg.norm(margin, axis=1) / len(seeds))]
    )


def cells(table):
    return [f"{share:.1f} ± {margin:.1f}" for share, margin in table]


def market_row(name, given):
    ours = mean_shares(MARKETS[name], [*CONTROLS, *BASELINES], given)
    return [name, *cells(ours), *cells(mean_shares(MARKETS[name], ["bid_prices"], given, IGNORED))]


def markets(pool, given):
    names = [name for name in MARKETS if name != "independent demand"]
    rows = list(pool.map(partial(market_row, given=given), names))
    print(markdown_table(["% of the optimum", *CONTROLS, *BASELINES, "without families"], rows))


def koch_share(case, problems, given):
    customers = problems["periods"] * problems["arrival_probability"]
    fares, weights = problems["fares"][::-1], problems["weights"][::-1]
    market = logit(case["seats"], case["no_purchase_weight"], fares, weights, customers)
    return mean_shares(market, ["bid_prices"], given)[0, 0], 100 * market.optimum / case["optimum"]


def koch(pool, given):
    problems = json.loads((given.data / "choice.json").read_text())["koch_single_leg"]
    found = np.array(
        list(pool.map(partial(koch_share, problems=problems, given=given), problems["cases"]))
    )
    rows = [
        [
            f"{case['seats']} seats, weight {case['no_purchase_weight']}",
            f"{share:.1f}",
            f"{optimum:.1f}",
        ]
        for case, (share, optimum) in zip(problems["cases"], found, strict=True)
    ]
    rows.append(["mean", *(f"{each:.1f}" for each in found.mean(axis=0))])
    print(markdown_table(["problem", "% of our optimum", "that, in % of the published"], rows))


def independent_row(all_open, given):
    both = (
        mean_shares(independent(), ["bid_prices"], given, *extra, all_open=all_open)[0, 0]
        for extra in ([], [IGNORED])
    )
    return ["all classes open" if all_open else "rules of thumb", *(f"{each:.2f}" for each in both)]


def independent_cost(pool, given):
    rows = list(pool.map(partial(independent_row, given=given), (False, True)))
    print(markdown_table(["history sold under", "with a family", "without"], rows))


def loop_row(extra, given):
    settings = read_settings(None, [*given.set, *extra])
    dates = 3 * PAST_DATES // given.days_apart
    earned = closed_loop(
        MARKETS[LOOP_MARKET], settings, dates, days_apart=given.days_apart, seed=FIRST_SEED
    )
    return [
        ", ".join(extra) or "defaults",
        *(f"{100 * half.mean():.1f}" for half in np.array_split(earned, 6)),
    ]


def loop(pool, given):
    rows = list(pool.map(partial(loop_row, given=given), ([], [IGNORED])))
    print(markdown_table(["% of the optimum in half-year", *"123456"], rows))


def hub(pool, given):
    policies = [*CONTROLS, *BASELINES, "emsr_b", "dlp", "fcfs"]
    settings = [read_settings(None, [*given.set, *extra]) for extra in ([], [IGNORED])]
    run = partial(hub_revenues, paths=given.paths, seed=FIRST_SEED)
    earned, ignoring = pool.map(run, (policies, ["bid_prices"]), settings)
    baselines = {"without families": ignoring["bid_prices"]} | {n: earned[n] for n in policies[3:]}
    rows = []
    for control in CONTROLS:
        gains = [paired_gain(earned[control], theirs) for theirs in baselines.values()]
        rows.append(
            [control, *(f"{100 * g:+.1f} ± {100 * (high - g):.1f}" for g, _, high in gains)]
        )
    print(markdown_table(["gain in % over", *baselines], rows))


PARTS = {
    "markets": markets,
    "koch": koch,
    "independent": independent_cost,
    "loop": loop,
    "hub": hub,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=list(PARTS))
    parser.add_argument("--data", type=Path, help="the folder with choice.json")
    parser.add_argument("--paths", type=int, default=12)
    parser.add_argument("--histories", type=int, default=3)
    parser.add_argument("--days-apart", type=int, default=1, help="between the loop's flights")
    parser.add_argument("--set", action="append", default=[])
    parser.add_argument("--processes", type=int)
    given = parser.parse_args()
    if "koch" in given.parts and given.data is None:
        parser.error("koch needs --data")
    with ProcessPoolExecutor(given.processes) as pool:
        for part in given.parts:
            PARTS[part](pool, given)
            print(flush=True)


if __name__ == "__main__":
    main()
