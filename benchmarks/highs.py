"""HiGHS alone on the programmes of an airline's dates, beside our way of solving them."""

from benchmarks.airlines import DATES_ON_SALE
from benchmarks.problems import arguments, sampled_problems, warehouse_of
from benchmarks.solvers import bare_highs
from yieldtree.tasks.model.solve import solve
from yieldtree.tasks.settings import Settings

SAMPLES = 5  # dates, spread evenly


def main():
    cases, folder = arguments(__doc__, ["40-all", "200-all", "1000-all"])
    every = DATES_ON_SALE // SAMPLES
    for case in cases:
        highs = ours = 0.0
        for problem in sampled_problems(warehouse_of(case, folder), every):
            highs += every * bare_highs(problem)[0]
            ours += every * min(solve(problem, Settings().model).seconds for _ in range(2))
        print(f"{case}, all dates: HiGHS alone {highs:,.0f} s, ours {ours:,.0f} s", flush=True)


if __name__ == "__main__":
    main()
