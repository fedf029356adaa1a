"""How long the desk takes to answer, over HTTP, on a published warehouse.

python -m benchmarks.desk WAREHOUSE
"""

import html
import re
import shutil
import statistics
import sys
import tempfile
import time
from pathlib import Path

import httpx

from benchmarks.tables import print_table
from yieldtree.flows.cli.desk import serving

REPEATS = 7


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
        main(Path(shutil.copy(sys.argv[1], scratch)))
