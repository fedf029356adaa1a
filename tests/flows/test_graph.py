"""What the Prefect UI draws of a run: the method's steps, and what feeds what."""

from itertools import pairwise

import httpx
import pytest

from tests.flows.flights import Airline, flights, wait_until
from yieldtree.tasks.domain.runs import RunFailedError


def graph(airline, url, last):
    """Each task run by name, with its state and the names of those that feed it."""
    ((flow_run,),) = airline.sql("select arg_max(prefect_run_id, run_id) from runs")

    def finished():
        nodes = httpx.get(f"{url}/flow_runs/{flow_run}/graph").json()
        ended = [n for n in nodes if n["state"] and n["state"]["type"] in ("COMPLETED", "FAILED")]
        done = {node["name"] for node in ended}
        sources = {edge["id"] for node in nodes for edge in node["upstream_dependencies"]}
        is_whole = sources <= {node["id"] for node in nodes}  # records are stored in batches
        return last in done and len(done) == len(nodes) and is_whole and nodes

    nodes = wait_until(finished)
    name = {node["id"]: node["name"] for node in nodes}
    return {
        node["name"]: (
            node["state"]["type"],
            {name[e["id"]] for e in node["upstream_dependencies"]},
        )
        for node in nodes
    }


def step(name):
    return name.partition(":")[0]


def test_each_step_is_fed_by_the_one_before_and_flights_stay_apart(fresh, prefect_server, tmp_path):
    (tmp_path / "inbox").mkdir()
    folders = f"schedule.inbox={tmp_path / 'inbox'}", f"export.folder={tmp_path / 'controls'}"
    fresh.optimize(0, *folders, nightly=True)
    nodes = graph(fresh, prefect_server, "export")
    edges = {(source, name) for name, (_, sources) in nodes.items() for source in sources}
    chain = ["load the inbox", "find what is due", "read history", "adjust demand", "reduce tree"]
    chain += ["solve", "publish", "export"]
    assert {(step(a), step(b)) for a, b in edges} == set(pairwise(chain))
    solves = [name for name in nodes if step(name) == "solve"]
    assert len(solves) == 4  # two flights, each at two root DCPs
    assert nodes["publish"][1] == set(solves)
    for name in solves:
        assert nodes[name][1] == {name.replace("solve", "reduce tree")}


def test_the_step_that_failed_names_its_flight(prefect_server, tmp_path):
    airline = Airline.loaded(tmp_path, flights(["A", "B"], ahead=(2,)))
    airline.sql(
        "insert into scenarios by name select 'S' as scenario, 1 as probability, 0 as "
        "days_before, itinerary, fare_class, pos, 1 as demand, 500 as cancellations from fares "
        "where itinerary = 'B'"
    )
    with pytest.raises(RunFailedError):
        airline.optimize(0, "model.cancellations=counts")
    nodes = graph(airline, prefect_server, "publish")
    (failed,) = [name for name, (state, _) in nodes.items() if state == "FAILED"]
    assert failed.startswith("solve: B")
