"""A command that takes a leg also takes a whole service: here a night train from a GTFS feed."""

import numpy as np
import pytest

from tests.flows.flights import QUICK
from tests.ingest.test_gtfs import FEED, TABLES
from tests.warehouse.inputs import day, table, write
from yieldtree.flows.api import Project
from yieldtree.tasks.domain.errors import InputError

RUN = {"91-a-b": day(20), "91-b-c": day(20), "91-c-d": day(21)}


def test_a_night_train_is_optimised_and_named_as_a_whole(tmp_path, prefect_server):
    rng = np.random.default_rng(1)
    tickets = [
        (f"T{date}.{n}", day(date), 91, "a", end, "Y", "NO", day(date - lead))
        for date in range(1, 23)
        for n, end in enumerate(rng.choice(["b", "d"], 9))
        if date - (lead := int(rng.integers(4))) <= 18
    ]
    header = "pnr,departure_date,leg,origin,destination,fare_class,pos,booked_on"
    seats = {"seats": "compartment,capacity,service\nY,8,91", "dcps": "days_before\n4\n2\n0"}
    inputs = write(tmp_path / "inputs", segments=table(header, tickets), **TABLES | seats)
    for name, text in (FEED | {"feed_info": "feed_start_date\n20270301"}).items():
        (inputs / f"{name}.txt").write_text(text, encoding="utf-8")
    project = Project(tmp_path / "w.duckdb", settings=dict(each.split("=") for each in QUICK))
    project.load(inputs)
    summary = project.optimize(day(18))
    assert summary.solved
    assert not summary.failed

    text = project.explain(day(20), leg="91")
    assert all(f"{leg} on {date:%A} {date}" in text for leg, date in RUN.items())
    cabins = project.whatif(day(20), leg="91", capacity=20).compartments
    bigger = cabins[cabins.capacity_after == 20]
    assert dict(zip(bigger.leg, bigger.departure_date, strict=True)) == RUN
    assert "2 more leg(s)" in project.preview_override(day(20), leg="91", authorized=5).title
    project.add_override(day(20), leg="91", authorized=5, reason="A coach less")
    project.add_rule("close", leg="91", weekdays="Sun", reason="Works")
    rows = project.overrides()
    overrides, rules = rows[rows.action.isna()], rows[rows.action.notna()]
    assert dict(zip(overrides.leg, overrides.departure_date, strict=True)) == RUN
    assert dict(zip(rules.leg, rules.weekdays, strict=True))["91-c-d"] == "1......"
    project.report(tmp_path / "train.html", departure=day(20), leg="91")
    assert project.restart(day(20), 1, leg="91").solved
    with pytest.raises(InputError, match=f"No run of the service 91 starts on {day(26)}"):
        project.add_override(day(26), leg="91", authorized=5, reason="It does not run")
