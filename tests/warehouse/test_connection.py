import subprocess
import sys

import duckdb
import pytest

from tests.warehouse.inputs import stored
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.warehouse.connection import WarehouseLockedError, open_warehouse
from yieldtree.tasks.warehouse.migrations import migrations

HOLD = "import duckdb, sys; c = duckdb.connect(sys.argv[1]); print(flush=True); input()"


@pytest.fixture
def path(tmp_path):
    with open_warehouse(tmp_path / "w.duckdb", create=True):
        return tmp_path / "w.duckdb"


def test_an_older_file_is_migrated_even_by_a_reader(tmp_path, monkeypatch):
    path = tmp_path / "old.duckdb"
    with monkeypatch.context() as patch:
        patch.setattr(
            "yieldtree.tasks.warehouse.migrations.migrations", lambda: {1: migrations()[1]}
        )
        patch.setattr("yieldtree.tasks.warehouse.migrations._views", list)
        with open_warehouse(path, create=True) as warehouse:
            assert warehouse.rows("queries/warehouse/format/versions") == [(1,)]
    with open_warehouse(path):
        pass
    assert stored(path, "select max(version) from yieldtree_migrations") == [(max(migrations()),)]


def test_views_of_another_version_are_replaced(path):
    with duckdb.connect(path) as connection:
        connection.execute("drop view loads; update yieldtree_views set digest = 'other'")
    with open_warehouse(path):
        pass
    assert stored(path, "from loads") == []


def test_a_table_of_the_users_own_is_never_taken_over(tmp_path, monkeypatch):
    path, released = tmp_path / "old.duckdb", dict(list(migrations().items())[:13])
    with monkeypatch.context() as patch:
        patch.setattr("yieldtree.tasks.warehouse.migrations.migrations", lambda: released)
        patch.setattr("yieldtree.tasks.warehouse.migrations._views", list)
        with open_warehouse(path, create=True) as warehouse:
            warehouse._connection.execute("create table rules as select 7 as mine")
    with pytest.raises(InputError, match="rename to my_rules"), open_warehouse(path):
        pass
    assert stored(
        path, "select mine, max(version) from rules, yieldtree_migrations group by 1"
    ) == [(7, 13)]


def test_a_newer_file_is_refused(path):
    with duckdb.connect(path) as connection:
        connection.execute("insert into yieldtree_migrations (version) values (999)")
    with pytest.raises(InputError, match=r"newer version.*999"), open_warehouse(path):
        pass


def test_other_files_are_refused_and_left_alone(tmp_path):
    text, foreign = tmp_path / "legs.csv", tmp_path / "other.duckdb"
    text.write_text("leg\nA\n")
    with duckdb.connect(foreign) as connection:
        connection.execute("create table notes (note text)")
    for file in (text, foreign):
        before = file.read_bytes()
        with pytest.raises(InputError, match="not a yieldtree"), open_warehouse(file, create=True):
            pass
        assert file.read_bytes() == before


def test_reading_creates_nothing(tmp_path):
    with pytest.raises(InputError, match="no warehouse"), open_warehouse(tmp_path / "w.duckdb"):
        pass
    assert not list(tmp_path.iterdir())


def test_the_wait_names_the_holder_and_ends_when_it_lets_go(path):
    command = [sys.executable, "-c", HOLD, str(path)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        with (
            pytest.raises(WarehouseLockedError, match=f"PID {holder.pid}"),
            open_warehouse(path, wait_seconds=0),
        ):
            pass
        told = []

        def ask_to_leave(message):
            told.append(message)
            holder.communicate(b"\n")

        with open_warehouse(path, write=True, on_wait=ask_to_leave):
            assert [f"PID {holder.pid}" in message for message in told] == [True]
