"""The files of the docs' hotel and train hold the seats that their page says."""

import re
from pathlib import Path

import pytest

PAGE = Path(__file__).resolve().parents[2] / "docs" / "hotels-and-trains.md"
HELD = {
    "A hotel": {("INN", 5): 2, ("INN", 6): 3, ("INN", 7): 2},
    "A train": {("N5-OSL-HAM", 5): 2, ("N5-HAM-DOM", 5): 2, ("N5-DOM-TRD", 6): 3},
}


@pytest.mark.parametrize("heading", HELD)
def test_the_example_loads_and_holds_its_seats(regional, heading):
    section = PAGE.read_text(encoding="utf-8").split(f"## {heading}\n")[1].split("\n## ")[0]
    files = dict(re.findall(r"(?ms)^`(\w+)\.csv`.*?^```csv\n(.*?)^```", section))
    assert regional.load(**files, dcps="days_before\n14\n0") == {}
    assert {(leg, n): seats for (leg, _, n), seats in regional.held(0).items()} == HELD[heading]
