import datetime as dt

import numpy as np
import pandas as pd
import pytest

from yieldtree.tasks.simulation.airlines import hub_network, paper_flight
from yieldtree.tasks.simulation.example_history import simulate

AS_OF = dt.date(2027, 3, 1)


@pytest.fixture(scope="module")
def hub():
    return simulate(hub_network(), AS_OF, days_flown=140, later_tuesdays=True)


def test_a_request_is_refused_exactly_when_a_recorded_closure_covers_it(hub):
    known = hub.requests[hub.requests.booked_on <= pd.Timestamp(AS_OF)]
    spells = known.reset_index().merge(hub.tables["itineraries"]).merge(hub.tables["closures"])
    covered = spells[spells.booked_on.between(spells.closed_from, spells.closed_until)]
    assert set(covered["index"]) == set(known.index[~known.accepted])
    assert 0.2 < 1 - known.accepted.mean() < 0.35
    assert len(hub.tables["bookings"]) == known.accepted.sum()


def test_the_tables_hold_nothing_from_after_the_as_of_day(hub):
    bookings, today = hub.tables["bookings"], pd.Timestamp(AS_OF)
    assert bookings.booked_on.max() == bookings.cancelled_on.max() == today
    assert hub.tables["closures"].closed_until.max() == today
    assert bookings.departure_date[bookings.no_show == 1].max() == today
    cancelled = bookings.dropna()
    assert cancelled.cancelled_on.between(cancelled.booked_on, cancelled.departure_date).all()
    assert not cancelled.no_show.any()


def test_demand_is_correlated_across_markets_beyond_the_weekday(hub):
    midweek = hub.requests[hub.requests.departure_date.dt.day_of_week < 4]
    counts = pd.crosstab(midweek.departure_date, midweek.itinerary)
    assert counts["LHR-VIE"].corr(counts["VIE-ATH"]) > 0.25


def test_the_papers_flight_has_its_size_and_its_four_kinds_of_day():
    example = simulate(paper_flight(), AS_OF, later_tuesdays=True)
    sizes = {name: len(table) for name, table in example.tables.items()}
    assert (sizes["legs"], sizes["fare_classes"], sizes["fares"], sizes["dcps"]) == (3, 14, 14, 19)
    last = example.tables["departures"].departure_date.max()
    assert last.day_name() == "Tuesday"
    assert 154 < (last.date() - AS_OF).days <= 182  # so that it is solved from DCP 0

    requests = example.requests
    mix = pd.crosstab(requests.departure_date, requests.fare_class)[["C", "T"]]
    means = np.log(mix.groupby(mix.index.day_of_week).mean().to_numpy())
    apart = np.linalg.norm(means[:, None] - means, axis=2)
    kind = np.array([0, 0, 0, 0, 1, 2, 3])
    assert apart[kind[:, None] == kind].max() < 0.15 < apart[kind[:, None] != kind].min()


def test_one_seed_gives_one_set_of_files():
    def files(seed):
        return simulate(hub_network(), AS_OF, seed=seed, days_flown=7).files()

    assert files(1) == files(1)
    assert files(1)["bookings.csv"] != files(2)["bookings.csv"]
