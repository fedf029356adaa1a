import json
import pickle
import tomllib

import pytest
from prefect.utilities.collections import visit_collection

from docs.write_settings import PAGE, page
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.ingest.templates import settings_template
from yieldtree.tasks.scheduling.fingerprints import settings_digest
from yieldtree.tasks.settings import Settings, read_settings

DEFAULTS = ["scenarios.count=300", "demand.frat5={56=1.2, 42=1.3, 28=1.55, 21=2.0, 14=2.75, 3=3.0}"]


def test_the_settings_page_is_current():
    assert PAGE.read_text(encoding="utf-8") == page(), "run python -m docs.write_settings"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_assignments_beat_the_file_which_beats_the_defaults(tmp_path, monkeypatch, encoding):
    monkeypatch.chdir(tmp_path)
    text = "seed = 3  # größer\n[tree]\nleaves = 9\nbranches = 4\ntolerance = 0.5"
    (tmp_path / "yieldtree.toml").write_text(text, encoding=encoding)
    settings = read_settings(None, ["tree.leaves=7", "tree.tolerance=none", "model.integer=true"])
    assert (settings.seed, settings.tree.leaves, settings.tree.branches) == (3, 7, 4)
    assert settings.tree.tolerance is None
    assert settings.model.integer is True
    assert settings.scenarios.count == 300


@pytest.mark.parametrize(
    ("assignments", "message"),
    [
        (["tree.leafs=3"], r"tree\.leafs: unknown setting; did you mean tree\.leaves"),
        (["trees.leaves=3"], r"trees\.leaves: unknown setting; did you mean tree\.leaves"),
        (["tree.leaves=0"], r"tree\.leaves = '0'"),
        (["tree.tolerance=nan"], r"tree\.tolerance"),
        (["model.form=dense"], "'compact' or 'node'"),
        (["seed"], "key=value"),
        (["seed=1", "seed.x=2"], "not a section"),
        (["model.method=decomposition", "model.integer=true"], "needs the compact form"),
    ],
)
def test_a_bad_setting_is_named(assignments, message):
    with pytest.raises(InputError, match=message):
        read_settings(None, assignments)


def test_a_missing_or_broken_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.toml"):
        read_settings(tmp_path / "absent.toml")
    (tmp_path / "broken.toml").write_text("seed = 1\n[tree\n")
    with pytest.raises(InputError, match=r"broken\.toml.*line 2"):
        read_settings(tmp_path / "broken.toml")


def test_only_the_default_count_of_paths_shrinks_on_large_networks():
    default, stated = (read_settings(None, own).scenarios for own in ([], ["scenarios.count=250"]))
    assert [default.paths(products) for products in (2000, 3000, 80_000)] == [300, 200, 100]
    assert stated.paths(80_000) == 250


def as_task_parameter(settings):
    """Prefect rebuilds a parameter as it resolves it, and workers get it pickled."""
    return pickle.loads(pickle.dumps(visit_collection(settings, lambda x: x, return_data=True)))


@pytest.mark.parametrize(
    "travel",
    [
        lambda settings: settings,
        as_task_parameter,
        lambda settings: Settings.model_validate_json(settings.model_dump_json()),
        lambda settings: Settings.model_validate(tomllib.loads(settings_template(settings))),
    ],
    ids=["as read", "to a task", "stored with a run", "written by init"],
)
def test_a_default_that_is_stated_counts_as_stated(travel):
    unstated, stated = (travel(read_settings(None, own)) for own in ([], DEFAULTS))
    assert (unstated.scenarios.paths(80_000), unstated.demand.states_frat5) == (100, False)
    assert (stated.scenarios.paths(80_000), stated.demand.states_frat5) == (300, True)
    assert stated.demand.frat5 == unstated.demand.frat5


def test_stating_such_a_default_makes_dates_due_and_stating_another_does_not():
    marks = [settings_digest(read_settings(None, [own])) for own in ("tree.keep_mean=1", *DEFAULTS)]
    assert marks[0] == settings_digest(Settings())
    assert len(set(marks)) == 3


def test_the_stored_settings_of_an_earlier_release_mean_what_they_did():
    stored = {"scenarios": {"count": 300}, "demand": {"frat5": Settings().demand.frat5}}
    settings = Settings.model_validate_json(json.dumps(stored))
    assert (settings.scenarios.paths(80_000), settings.demand.states_frat5) == (100, False)
    assert json.loads(Settings().model_dump_json())["scenarios"] == {"count": 300}
