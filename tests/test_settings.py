import pytest

from docs.write_settings import PAGE, page
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.settings import read_settings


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
