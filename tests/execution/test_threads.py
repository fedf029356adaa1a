import threading

import pytest

from yieldtree.tasks.domain.threads import ahead, sharing_among, side_by_side


def test_blocks_run_at_the_same_time_and_come_back_in_order():
    both = threading.Barrier(2, timeout=60)

    def meet(item):
        both.wait()
        return item

    with sharing_among(2):
        assert list(side_by_side(meet, range(6))) == list(range(6))


def test_no_thread_is_started_unless_cores_are_shared_out():
    assert set(side_by_side(lambda _: threading.get_ident(), range(4))) == {threading.get_ident()}


def test_items_are_drawn_only_a_little_ahead():
    items = iter(range(100))
    assert next(ahead(str, items, threads=2)) == "0"
    assert next(items) == 3


def test_an_error_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        list(ahead(lambda item: 1 / item, [2, 1, 0, 1], threads=2))
