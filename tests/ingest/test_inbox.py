import os
import time

import pytest

from tests.warehouse.inputs import BOOKINGS, REFERENCE, day, load, stored, table, write
from yieldtree.flows.api import Project
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.ingest.inbox import load_new_files
from yieldtree.tasks.settings import read_settings


def sales(booked, *parties):
    return table(BOOKINGS, [(day(60), "A", "T", "NA", day(booked), None, n) for n in parties])


@pytest.fixture
def path(tmp_path):
    load(tmp_path / "w.duckdb", "first", **REFERENCE, bookings=sales(1, 1))
    return tmp_path / "w.duckdb"


def night(path, number, say=print, quiet=0, wait=60):
    """The seats in hand afterwards, and the kinds of alert."""
    given = [f"schedule.inbox_quiet_seconds={quiet}", f"schedule.inbox_wait_seconds={wait}"]
    settings = read_settings(None, given)
    _, alerts = load_new_files(path, settings, path.parent / "inbox", day(number), say)
    return stored(path, "select sum(seats) from bookings")[0][0], {a.kind for a in alerts}


def test_the_inbox_catches_up_and_reads_nothing_twice(path):
    inbox = write(path.parent / "inbox", bookings_20270302=sales(2, 2), fares=REFERENCE["fares"])
    write(inbox, bookings_20270304=sales(4, 4))
    assert night(path, 4) == (7, set())
    load(path, "fares", fares=REFERENCE["fares"].replace("80", "85"))
    assert night(path, 5) == (7, {"bookings_missing"})
    assert stored(path, "select min(fare) from fares") == [(85,)]
    write(inbox, bookings_20270303=sales(3, 8), bookings_20270305=sales(5))
    assert night(path, 5) == (15, {"late_file"})

    assert Project(path).undo_load() == 4
    assert night(path, 4) == (7, set())
    write(inbox, bookings_20270303=sales(3, 16))
    assert night(path, 4)[0] == 23


def test_an_unpacked_feed_in_the_inbox_is_named(path):
    inbox = write(path.parent / "inbox", bookings_20270302=sales(2, 2))
    (inbox / "feed").mkdir()
    (inbox / "feed" / "stop_times.txt").write_text("trip_id")
    assert night(path, 2) == (3, {"ignored_file"})


def test_the_inbox_waits_for_a_writer(path):
    file = write(path.parent / "inbox", bookings_20270302=sales(2, 2)) / "bookings_20270302.csv"
    os.utime(file, (0, time.time() + 3600))  # however slow the machine, it looks fresh
    with pytest.raises(InputError, match="still being written"):
        night(path, 2, quiet=1, wait=0)
    assert night(path, 2, lambda _: file.write_text(sales(2, 2, 4)), quiet=1)[0] == 7
