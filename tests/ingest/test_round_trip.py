"""Whatever the export, the truth comes back, or a refusal names the setting that brings it back.

YIELDTREE_EXPORTS=200 tries more than CI does.
"""

import os
import random
import re
from collections import Counter

import pytest

from tests.ingest.exports import AIRLINE, LAST_NIGHT, Exporter, simulated_sales, truth
from yieldtree.tasks.domain.errors import InputError

STORED = """
    select departure_date, itinerary, booked_on, cancelled_on, round(fare_paid, 6), sum(seats)
    from bookings group by all"""


@pytest.mark.parametrize("seed", range(int(os.environ.get("YIELDTREE_EXPORTS", "6"))))
def test_nightly_files_give_back_the_truth(regional, seed):
    rng = random.Random(seed)
    sales, exporter = simulated_sales(rng), Exporter(rng)
    nights = [*sorted(rng.sample(range(3, LAST_NIGHT - 1, 2), 2)), LAST_NIGHT]
    for since, night in zip([0, *nights], nights, strict=False):
        folder = regional.folder(**{} if since else AIRLINE)
        rows = exporter.write(folder, sales, since, night)
        try:
            regional.load(folder=folder)
        except InputError as refusal:
            asked = {*re.findall(r"load\.(\w+)", str(refusal))} & exporter.settings.keys()
            if not asked:
                raise
            regional.load({name: exporter.settings[name] for name in asked}, folder=folder)
        stored = Counter({tuple(key): seats for *key, seats in regional.sql(STORED)})
        assert stored == truth(sales, night), vars(exporter)
        assert sum(count for *_, count in regional.report.tables[-1].outcomes) == rows
