import pytest

from tests.timetables import Regional
from yieldtree.tasks.warehouse.connection import empty_warehouse


@pytest.fixture
def regional(tmp_path):
    with empty_warehouse() as warehouse:
        yield Regional(warehouse, tmp_path)
