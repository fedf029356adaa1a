"""Published solves hold these digests, so a release that changed them would make all dates due."""

from dataclasses import make_dataclass

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.fan import Fan
from yieldtree.tasks.domain.fares import Fares
from yieldtree.tasks.domain.overrides import Override
from yieldtree.tasks.scheduling.fingerprints import digest, settings_digest
from yieldtree.tasks.settings import Settings, read_settings
from yieldtree.tasks.settings.trees import TreeSettings

FARES = np.array([9]), np.ones((1, 2)), np.zeros((1, 2))
OVERRIDE = np.array([1]), None, 0, 4, "Fair", "A"


def test_they_are_those_of_format_13():
    changed = ["demand.price_tests=0.1", "tree.leaves=5", "model.time_limit=5"]
    assert settings_digest(Settings()) == "e18e1d439d4f9b09d83709df"
    assert settings_digest(read_settings(None, changed)) == "e10c388972f58ea2b4550090"
    assert digest(Fares(*FARES)) == "807ebc70a4874b97c54f4bf4"
    assert digest(Override(*OVERRIDE)) == "ca1a30dc49aadfecf4b23117"
    assert digest(Override(*OVERRIDE, 3, "A", "", "Y", None, True)) == ("05191dc30c148d78b1c7f22d")
    assert digest(Fan(np.ones(1), sparse.csr_array(np.ones((1, 2))), 2)) == (
        "6cdafe5b131892e7afea01c8"
    )


def test_a_new_field_counts_only_once_it_is_set_and_by_its_name():
    fields = [("tax", float, 0.0), ("fee", float, 0.0)]
    later = make_dataclass("Fares", fields, bases=(Fares,), frozen=True, eq=False)
    assert digest(later(*FARES)) == digest(Fares(*FARES))
    assert len({digest(later(*FARES, **given)) for given in ({}, {"tax": 1.0}, {"fee": 1.0})}) == 3


def test_so_does_a_new_setting():
    class LaterTree(TreeSettings):
        depth: int = 3

    class Later(Settings):
        tree: LaterTree = LaterTree()

    assert settings_digest(Later()) == settings_digest(Settings())
    assert settings_digest(Later(tree=LaterTree(depth=4))) != settings_digest(Settings())
