"""The desk, the report, `explain` and the view `open_fares` say the same of every flight.

By default on the demo's hub with three dates on sale. YIELDTREE_DEMO may name the warehouse of a
whole demo instead, which takes minutes.
"""

import html
import json
import os
import re
import shutil

import duckdb
import httpx
import pandas as pd

from tests.published import AGENT, AS_OF, FRIDAY, SATURDAY, SMALL
from yieldtree.flows.api import Project
from yieldtree.flows.cli.desk import serving

CHIP = re.compile(r'<a class="tag (open|closed)" title="(.*?)" href="(/explain.*?)"')
FIGURE = re.compile(r"\d[\d,.]*\d|\d")


def text_of(markup):
    return html.unescape(re.sub(r"<script.*?</script>|<.*?>", " ", markup, flags=re.DOTALL))


def reported(project, file):
    """Seats on sale and the reason by product, and seats by class of a leg."""
    project.report(file)
    page = file.read_text(encoding="utf-8")
    data = dict(re.findall(r'<script type="application/json" id="(.*?)">(.*?)</script>', page))
    products, classes = {}, {}
    for solve in json.loads(data["data"])["solves"]:
        detail = json.loads(data[f"solve-{solve['solve_id']}"])
        for market in detail["markets"]:
            for row in market["classes"]:
                key = market["departure_date"], market["itinerary"], market["pos"]
                products[*key, row["fare_class"]] = row["seats"], row["why"]
        for row in detail["compartments"]:
            seats = dict(zip(row["fare_classes"], row["on_sale"], strict=True))
            classes.setdefault((solve["departure_date"], row["leg"]), {}).update(seats)
    return products, classes


def check_flight(desk, page, products, classes):
    for state, why, path in (chips := CHIP.findall(page)):
        query = httpx.URL(html.unescape(path)).params
        key = tuple(query[name] for name in ("date", "itinerary", "pos", "fare_class"))
        assert (state == "open", html.unescape(why)) == (products[key][0] > 0, products[key][1])
    state, why, path = chips[len(page) % len(chips)]
    assert re.search(
        rf" is {state}.*\n{re.escape(html.unescape(why))}\n",
        text_of(desk.get(html.unescape(path)).text),
    )
    shown = re.findall(r'data-class="(.*?)">.*?class="tag \w+">(.*?)<', page, re.DOTALL)
    assert {html.unescape(code): seats for code, seats in shown} == {
        code: f"{seats:,}" if seats else "closed" for code, seats in classes.items()
    }


def figures_of_reasons(page):
    """Those in the queue's own reasons, and those on the rest of the page."""
    reasons = re.findall(r'<li><span class="tag (?!fault|pace_shift).*?</li>', page)
    rest = re.sub(r'<ul class="reasons">.*?</ul>', "", page, flags=re.DOTALL)
    return set(FIGURE.findall(text_of(" ".join(reasons)))), set(FIGURE.findall(text_of(rest)))


def test_all_pages_agree_on_every_flight(own_copy, tmp_path):
    settings = SMALL | {"report.megabytes": 100}
    path = shutil.copy(os.environ.get("YIELDTREE_DEMO", own_copy.warehouse), tmp_path / "w.duckdb")
    project = Project(path, settings=settings)
    if "YIELDTREE_DEMO" not in os.environ:
        project.add_rule("close", fare_class="M", weekdays="Fri", reason="Policy")
        project.add_rule("max_seats", value=14, leg="VIE-ARN", fare_class="B", reason="Cap")
        project.add_override(FRIDAY, itinerary="VIE-ARN", min_level=40, reason="Deal", publish=True)
        with duckdb.connect(project.warehouse) as connection:  # a rush that no run has seen
            connection.execute(
                "insert into bookings (departure_date, itinerary, fare_class, pos, booked_on) "
                "select ?, 'ARN-VIE', 'M', ?, ? from range(45)",
                [SATURDAY, AGENT, AS_OF],
            )
    products, classes = reported(project, tmp_path / "report.html")
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    control = re.search("On sale now, under the ([a-z ]+)", report)[1]

    fares = project.read("open_fares").dropna()
    for row in fares[~fares.itinerary.str.startswith("ARN-VIE")].itertuples():
        key = f"{row.departure_date:%F}", row.itinerary, row.pos, row.fare_class
        assert products[key][0] == row.seats
    figures = 0
    with (
        serving(project.warehouse, None, ["desk.port=0", "server.protected=false"]) as address,
        httpx.Client(base_url=address, trust_env=False, timeout=60) as desk,
    ):
        for (date, leg), own in classes.items():
            page = desk.get("/flight", params={"leg": leg, "date": date}).text
            assert f"Classes, under the {control}<" in page
            check_flight(desk, page, products, own)
            in_reasons, elsewhere = figures_of_reasons(page)
            assert in_reasons <= elsewhere
            figures += len(in_reasons)
    assert figures > 3
    text = project.explain(pd.Timestamp(date), leg=leg)
    for code, seats in own.items():
        assert f"{code} is {f'open for {seats:,} seat' if seats else 'closed'}" in text
