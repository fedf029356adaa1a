import json
import os
import resource
import subprocess
import sys

import duckdb
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

from tests.published import AGENT, AS_OF, CLASS_Q, FRIDAY, SATURDAY, WEB, load_overrides
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.reporting import export_formats
from yieldtree.tasks.reporting.export import export_controls
from yieldtree.tasks.settings.analyst import ExportSettings

KEYS = ["departure_date", "itinerary", "fare_class", "pos"]
LEVELS = ("protection_levels",)


def export(project, folder, **settings):
    return export_controls(project.warehouse, folder, ExportSettings(**settings))


def command(project, *arguments, **options):
    line = [sys.executable, "-c", "from yieldtree.flows.cli import main; main()", *arguments]
    line += ["--warehouse", project.warehouse]
    return subprocess.run(line, capture_output=True, text=True, **options)


def contents(folder):
    return {file: file.is_file() and file.read_bytes() for file in folder.rglob("*")}


def read_workbook(file):
    book = CalamineWorkbook.from_path(file)
    sheets = [book.get_sheet_by_name(name).to_python() for name in book.sheet_names]
    return pd.concat(pd.DataFrame(rows[1:], columns=rows[0]) for rows in sheets)


READERS = {
    "csv": lambda file: pd.read_csv(file, dtype={"pos": str}),
    "parquet": pd.read_parquet,
    "xlsx": read_workbook,
}


@pytest.mark.parametrize("kind", READERS)
def test_each_file_equals_its_view(published, tmp_path, kind):
    done = export(published, tmp_path, format=kind, guard_formulas=False)
    manifest = json.loads((tmp_path / "export.json").read_text())
    assert manifest["run_id"] == 2
    assert {file.name for file in tmp_path.iterdir()} == {"export.json", *manifest["rows"]}
    assert len(done.rows) == 6
    for name, rows in manifest["rows"].items():
        written = READERS[kind](tmp_path / name)
        for column in {"departure_date", "as_of"} & set(written):
            written[column] = pd.to_datetime(written[column]).dt.as_unit("us")
        columns = list(written)
        view = published.read(name.split(".")[0])[columns]
        written, view = (t.sort_values(columns, ignore_index=True) for t in (written, view))
        assert len(view) == rows > 0
        pd.testing.assert_frame_equal(written, view, check_dtype=False)
        if name.startswith("protection_levels"):
            assert set(written.pos) == {AGENT, WEB}
            assert CLASS_Q in set(written.fare_class)
            assert columns[-2:] == ["network", "booking_limit"]
            assert written.booking_limit.equals(written.protection_level)


def test_csv_defuses_formulas_and_says_so(published, tmp_path):
    done = export(published, tmp_path, tables=LEVELS)
    written = READERS["csv"](tmp_path / "protection_levels.csv")
    assert set(written.pos) == {f"'{AGENT}", WEB}
    assert f"{len(written) // 2} cells" in str(done)


def test_long_tables_go_on_to_further_sheets_up_to_a_limit(published, tmp_path, monkeypatch):
    monkeypatch.setattr(export_formats, "SHEET_ROWS", 120)
    export(published, tmp_path, format="xlsx", tables=LEVELS)
    file = tmp_path / "protection_levels.xlsx"
    assert len(CalamineWorkbook.from_path(file).sheet_names) == 4
    assert len(read_workbook(file).drop_duplicates(KEYS)) == 480

    before = contents(tmp_path)
    monkeypatch.setattr(export_formats, "SHEET_ROWS", 119)
    with pytest.raises(InputError, match="protection_levels has 480 rows"):
        export(published, tmp_path, format="xlsx", tables=LEVELS)
    assert contents(tmp_path) == before


def test_changes_hold_whole_departures_that_differ_and_nothing_else(own_copy, tmp_path):
    folder = tmp_path / "out"

    def changed_dates():
        done = export(own_copy, folder, changed=True, format="parquet")
        if not done.rows:
            return set()
        levels = pd.read_parquet(done.folder / "protection_levels.parquet")
        assert len(levels) == 120 * done.departures
        return set(levels.departure_date)

    export(own_copy, folder)
    own_copy.optimize(AS_OF, solve_all=True)
    assert changed_dates() == set(), "solving again to the same controls is no change"

    load_overrides(own_copy, tmp_path / "in", {"departure_date": FRIDAY, "max_level": 0})
    own_copy.optimize(AS_OF)
    assert changed_dates() == {FRIDAY, SATURDAY}, "Saturday lost its overrides"
    assert changed_dates() == set()

    assert command(own_copy, "rollback", "2").returncode == 0
    assert changed_dates() == {FRIDAY, SATURDAY}
    assert len(list(folder.glob("changes-*"))) == 2


def test_a_rollback_lists_the_departures_that_it_withdraws(own_copy, tmp_path):
    own_copy.restart("2027-02-20", dcp=8)
    export(own_copy, tmp_path / "out")
    assert command(own_copy, "rollback", "2").returncode == 0
    done = export(own_copy, tmp_path / "out", changed=True)
    assert list(pd.read_csv(done.folder / "withdrawn.csv").departure_date) == ["2027-02-20"]


def test_a_folder_last_filled_from_another_warehouse_gets_everything(own_copy, tmp_path):
    export(own_copy, tmp_path / "out", tables=LEVELS)
    with duckdb.connect(own_copy.warehouse) as connection:
        connection.execute("update editions set made_at = made_at + interval 1 day")
    assert export(own_copy, tmp_path / "out", changed=True, tables=LEVELS).departures == 4


def test_a_full_disk_leaves_the_earlier_export_whole(published, tmp_path):
    export(published, tmp_path)
    before = contents(tmp_path)
    largest = max(map(len, before.values()))

    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (largest - 1, largest - 1))

    quiet = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    result = command(published, "export", tmp_path, preexec_fn=limit_files, env=quiet)
    assert result.returncode == 1
    assert result.stderr.startswith(f"Cannot write to the folder {tmp_path}")
    assert contents(tmp_path) == before


def test_a_file_in_place_of_the_folder_is_refused(published, tmp_path):
    (tmp_path / "taken").write_text("mine")
    with pytest.raises(InputError, match="it is a file"):
        export(published, tmp_path / "taken")
    assert (tmp_path / "taken").read_text() == "mine"
