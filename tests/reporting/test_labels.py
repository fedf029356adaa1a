import datetime as dt

import duckdb
from typer.testing import CliRunner

from yieldtree.flows.cli import app
from yieldtree.tasks.domain.alerts import Alert
from yieldtree.tasks.domain.runs import RunSummary
from yieldtree.tasks.reporting.labels import network_labels, with_labels


def relabel(project, label):
    with duckdb.connect(project.warehouse) as connection:
        connection.execute("update fitted_networks set label = ?", [label])
    (key,) = project.read("networks").network
    return key


def test_people_read_the_label_and_the_views_keep_the_key(own_copy):
    key = relabel(own_copy, "The hub")
    status = CliRunner().invoke(app, ["status", "--warehouse", str(own_copy.warehouse)])
    assert ": The hub 2027-03-06: " in status.output
    assert set(own_copy.read("alerts").network.dropna()) == {key}

    date = dt.date(2027, 3, 6)
    alerts = [Alert("kind", "Text.", network=network) for network in (key, "unsolved", None)]
    summary = RunSummary(1, "optimize", date, "completed", 1, 0, 0, 0, {}, {}, {}, [], alerts, 3)
    shown = with_labels(summary, own_copy.warehouse).alerts
    assert list(map(str, shown)) == ["The hub: Text.", "unsolved: Text.", "Text."]


def test_a_missing_or_shared_label_falls_back_on_the_key(own_copy):
    key = relabel(own_copy, None)
    assert network_labels(own_copy.warehouse) == {key: key}
    with duckdb.connect(own_copy.warehouse) as connection:
        connection.execute("update fitted_networks set label = 'Hub'")
        connection.execute(
            "insert into fitted_networks select * replace ('B' as network) from fitted_networks"
        )
    assert network_labels(own_copy.warehouse) == {key: f"Hub [{key}]", "B": "Hub [B]"}


def test_a_warehouse_that_is_held_gives_no_labels_and_no_error(own_copy):
    with duckdb.connect(own_copy.warehouse):
        assert network_labels(own_copy.warehouse) == {}
