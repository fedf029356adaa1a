import pytest

from tests.warehouse.inputs import day, filled, table
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.ingest.checks import check_inputs
from yieldtree.tasks.settings.files import LoadSettings
from yieldtree.tasks.warehouse import read

HEADER = (
    "scenario,probability,days_before,itinerary,fare_class,pos,demand,cancellations,departure_date"
)


def fans(*rows):
    rows = [
        (name, chance, ahead, itinerary, "T", "NA", *rest)
        for name, chance, ahead, itinerary, *rest in rows
    ]
    with filled(scenarios=table(HEADER, rows)) as warehouse:
        check_inputs(warehouse, day(1))
        return read.scenarios(warehouse, read.catalogue(warehouse, day(1), LoadSettings()))


def paths(fan):
    return list(zip(fan.probability.tolist(), fan.demand.toarray().tolist(), strict=True))


def test_missing_rows_are_zero_even_for_a_whole_scenario():
    found = fans(
        ("high", 0.25, 10, "Z", 4, 1), ("high", 0.25, 0, "Z", 2.5), ("low", 0.75, 4, "A", 1)
    )
    assert paths(found["Z"][None]) == [(0.25, [4, 0, 2.5]), (0.75, [0, 0, 0])]
    assert found["Z"][None].cancellations.toarray().tolist() == [[1, 0, 0], [0, 0, 0]]
    assert found["A+"][None].mean().tolist() == [[0] * 4, [0, 0.75, 0, 0], [0] * 4]
    assert found["A+"][None].cancellations is None


def test_dated_rows_are_a_whole_fan_or_amend_the_general_one():
    found = fans(
        ("a", 0.5, 10, "Z", 1),
        ("a", 0.5, 4, "Z", 2),
        ("b", 0.5, 0, "Z", 3),
        ("c", 1, 0, "Z", 9, None, day(5)),
        ("a", 0.5, 4, "Z", 7, None, day(6)),
    )
    assert list(found) == ["Z"]
    assert paths(found["Z"][day(5)]) == [(1, [0, 0, 9])]
    assert paths(found["Z"][day(6)]) == [(0.5, [1, 7, 0]), (0.5, [0, 0, 3])]


def test_rounded_probabilities_are_scaled_and_impossible_scenarios_dropped():
    found = fans(*[(n, 0.333, 0, "Z", n) for n in range(3)], ("never", 0, 0, "Z", 50))
    assert found["Z"][None].probability == pytest.approx([1 / 3] * 3)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([("a", 0.5, 0, "Z", 1), ("b", 0.4, 0, "Z", 2)], "sum to 0.9, not to 1"),
        ([("a", 1, 20, "Z", 1)], "'20' is not a DCP that ends an interval"),
        ([("a", 1, 0, "Z", 1), ("a", 0.5, 4, "Z", 1)], "differs from the probability"),
        ([("a", 1, 0, "Z", 1), ("a", 1, 0, "Z", 1)], "is one of several"),
    ],
)
def test_bad_fans_are_refused(rows, message):
    with pytest.raises(InputError, match=message):
        fans(*rows)
