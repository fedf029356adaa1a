import datetime as dt

import pandas as pd

from yieldtree.flows.api import Project


def test_explain_and_the_report_say_what_the_seats_are_held_for(prefect_server, tmp_path):
    product, final = {"itinerary": "A", "pos": "W"}, dt.date(2027, 5, 29)
    paths = [("quiet", 0.65, 8), ("final", 0.35, 70)]
    tables = {
        "legs": [{"leg": "A", "compartment": "E", "capacity": 100}],
        "itineraries": [{"itinerary": "A", "leg": "A"}],
        "fare_classes": [{"fare_class": name, "compartment": "E"} for name in "QY"],
        "fares": [product | {"fare_class": c, "fare": f} for c, f in [("Q", 100), ("Y", 400)]],
        "dcps": [{"days_before": days} for days in (28, 7, 3, 0)],
        "departures": [{"departure_date": final}],
        "scenarios": [
            product | {"scenario": name, "probability": chance} | cell
            for name, chance, late in paths
            for cell in (
                {"days_before": 7, "fare_class": "Q", "demand": 120},
                {"days_before": 3, "fare_class": "Y", "demand": late},
            )
        ],
    }
    (tmp_path / "inputs").mkdir()
    for name, rows in tables.items():
        pd.DataFrame(rows).to_csv(tmp_path / "inputs" / f"{name}.csv", index=False)
    project = Project(tmp_path / "cup.duckdb")
    project.load(tmp_path / "inputs")
    project.optimize(final - dt.timedelta(days=28))

    # The programme's own level binds on exact paths; the leg's authorization allows for chance.
    assert project.read("protection_levels").set_index("fare_class").protection_level["Q"] == 30
    held = 100 - project.read("authorizations").set_index("fare_class").authorized["Q"]
    assert 62 <= held <= 70
    sentence = (
        f"35% of such dates bring about 70 late bookings in Y, so {held} seats are held back "
        "from Q. The others bring about 8."
    )
    assert sentence in project.explain(final, "A", "Q")
    project.report(tmp_path / "report.html")
    assert sentence in (tmp_path / "report.html").read_text(encoding="utf-8")
    regimes = project.read("demand_regimes")
    assert (regimes.probability * regimes.requests).sum().round(6) == 149.7
