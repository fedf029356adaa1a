"""Revenue on simulated markets that nobody chose, as a share of perfect hindsight.

python -m benchmarks.proving_ground --seeds 0:50 --out FILE.csv [--inputs FOLDER] [--where QUERY]

It prints a table by kind of market, and draws the same in FILE.html.
"""

import argparse
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict, fields, replace
from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks.proving_ground.honesty import backtest_claim, frat5_covered
from benchmarks.proving_ground.loop import ClosedLoop
from benchmarks.proving_ground.summary import chart, report
from benchmarks.proving_ground.traits import Traits, draw_traits
from benchmarks.proving_ground.trial import ALL, FROM_HISTORY, Trial
from yieldtree.tasks.domain.errors import YieldtreeError
from yieldtree.tasks.settings import read_settings


def seed_range(text):
    first, _, end = text.partition(":")
    if not (first.isdigit() and end.isdigit() and int(first) < int(end)):
        raise argparse.ArgumentTypeError(f"{text!r} is no range of seeds, such as 0:50")
    return range(int(first), int(end))


def policy_list(text):
    if unknown := set(text.split(",")) - set(ALL):
        raise argparse.ArgumentTypeError(f"{', '.join(unknown)}: choose from {', '.join(ALL)}")
    return text.split(",")


def trait(text):
    name, _, value = text.partition("=")
    kinds = {field.name: field.type for field in fields(Traits)}
    if name not in kinds:
        raise argparse.ArgumentTypeError(f"{name!r}: choose from {', '.join(kinds)}")
    return name, value.lower() == "true" if kinds[name] is bool else kinds[name](value)


def whole_weeks(text):
    if not text.isdigit() or not int(text) or int(text) % 7:
        raise argparse.ArgumentTypeError(f"{text!r} is no multiple of 7")
    return int(text)


def arguments():
    parser = argparse.ArgumentParser(prog="proving_ground", description=__doc__)
    add = parser.add_argument
    add("--seeds", type=seed_range, default=range(50), help="FIRST:END, without the end")
    add("--out", type=Path, help="a CSV file with a row for each market")
    add("--inputs", type=Path, help="for the input tables; of several markets, a subfolder each")
    add("--where", help='only the markets with these traits, as in "departures == 1 and is_long"')
    add("--trait", type=trait, action="append", default=[], help="for all markets, as in seats=50")
    add("--ladders", action="store_true", help="give each market 200 dates of a price ladder")
    add("--claims", action="store_true", help="also check the backtest's claim over `actual`")
    add("--loop", action="store_true", help="let our bid prices make the history of later fits")
    add("--policies", type=policy_list, default=ALL, help="with commas between")
    add("--dates", type=whole_weeks, help="to score on each market; by default, by its size")
    add("--set", action="append", default=[], metavar="KEY=VALUE")
    add("--processes", type=int)
    return parser


def run(traits, given, settings, alone):
    started = time.process_time()
    inputs = given.inputs and (given.inputs if alone else given.inputs / str(traits.seed))
    trial = (ClosedLoop if given.loop else Trial)(traits, settings, given.dates, inputs)
    row = trial.row(given.policies)
    if "bid_prices" in given.policies:
        row |= frat5_covered(trial) | trial.bands.covered(trial)
        row |= backtest_claim(trial, row) if given.claims else {}
    done = f"seed {traits.seed}: {traits.network}, {time.process_time() - started:.0f} s"
    if inputs:
        done += f"; {inputs} holds its tables as of {trial.market.date(trial.market.today)}"
    print(done, file=sys.stderr, flush=True)
    return row


def main(words=None):
    parser = arguments()
    given = parser.parse_args(words)
    markets = [
        replace(draw_traits(seed, given.ladders), **dict(given.trait)) for seed in given.seeds
    ]
    try:
        settings = read_settings(None, given.set)
        if given.where:
            drawn = pd.DataFrame([asdict(each) | {"is_long": each.is_long} for each in markets])
            markets = [markets[place] for place in drawn.query(given.where).index]
    except (YieldtreeError, NameError, SyntaxError) as error:
        parser.error(str(error))
    if given.claims and (given.loop or not {"bid_prices", "operator"} <= set(given.policies)):
        parser.error("--claims needs the policies bid_prices and operator, and no --loop")
    if given.loop and set(given.policies) & set(FROM_HISTORY) != {"bid_prices"}:
        parser.error("with --loop, name bid_prices and no other policy that learns from history")
    if not markets:
        parser.error("none of these seeds has such a market")
    if given.inputs and given.inputs.exists() and any(given.inputs.iterdir()):
        parser.error(f"{given.inputs} is not empty")
    if given.out:
        given.out.parent.mkdir(parents=True, exist_ok=True)
    with ProcessPoolExecutor(given.processes) as pool:
        one = partial(run, given=given, settings=settings, alone=len(markets) == 1)
        results = pd.DataFrame(pool.map(one, markets))
    results.insert(3, "is_long", [each.is_long for each in markets])
    if given.out:
        results.to_csv(given.out, index=False)
        chart(results).write_html(given.out.with_suffix(".html"))
    print(report(results))


if __name__ == "__main__":
    main()
