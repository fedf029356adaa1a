"""How long the desk takes to answer, over HTTP, on a published warehouse.

python -m benchmarks.desk WAREHOUSE [--enlarge]
"""

import html
import re
import shutil
import statistics
import sys
import tempfile
import time
from pathlib import Path

import duckdb
import httpx

from benchmarks.tables import print_table
from yieldtree.flows.cli.desk import serving

REPEATS = 7


def enlarge(warehouse):
    """Five times the legs and bookings and ten times the products, for timing alone."""
    leg, itinerary = "leg || '.' || (k % 5) as leg", "itinerary || '.' || k as itinerary"
    no_bands = ", ".join(f"[]::float[] as plan_{name}" for name in ("q05", "q50", "q95"))
    first_days = (
        "where days_before >= (select horizon[1] - 4 from run_solves where solve_id = t.solve_id) "
        "order by solve_id"
    )
    with duckdb.connect(warehouse) as connection:
        for table, copies, codes, rest in [
            ("legs", 5, leg, ""),
            ("itineraries", 10, f"{leg}, {itinerary}", ""),
            ("fares", 10, itinerary, ""),
            ("bookings", 5, "itinerary || '.' || (k + 5 * (t.rowid % 2)) as itinerary", ""),
            ("forecasts", 5, leg, ""),
            ("run_compartments", 5, leg, ""),
            ("run_products", 10, f"{itinerary}, {no_bands}, plan_mean[-1:] as plan_mean", ""),
            ("run_bid_prices", 5, leg, first_days),
        ]:
            connection.execute(
                f"create or replace table {table} as select t.* replace ({codes}) "
                f"from {table} as t, range({copies}) as copies (k) {rest}"
            )


def main(warehouse):
    with (
        serving(warehouse, None, ["desk.port=0", "server.protected=false"]) as address,
        httpx.Client(base_url=address, trust_env=False, timeout=600) as client,
    ):

        def seconds(path):
            start = time.perf_counter()
            client.get(path).raise_for_status()
            return time.perf_counter() - start

        listed = client.get("/?show=all").text
        flights = [html.unescape(path) for path in re.findall(r'href="(/flight[^"]*)"', listed)]
        leg = httpx.URL(flights[0]).params["leg"]
        pages = {
            "the queue": ["/"] * REPEATS,
            "the queue of one route": [httpx.URL("/", params={"route": leg})] * REPEATS,
            "a flight's page, each another": flights[:REPEATS],
        }
        rows = []
        for name, paths in pages.items():
            times = [seconds(path) for path in paths]
            rows.append([name, f"{statistics.median(times):.2f}", f"{max(times):.2f}", 1])
        warehouse.touch()  # as a load by hand would
        rows.append(["the queue, first after a load by hand", f"{seconds('/'):.2f}", "", 1])
    print_table(["page", "median seconds", "slowest", "target"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(shutil.copy(sys.argv[1], scratch))
        if "--enlarge" in sys.argv:
            enlarge(copy)
        main(copy)
