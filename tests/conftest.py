import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings

from yieldtree.flows.cli.tuning import tune_process

tune_process()  # as the commands do, and before NumPy is imported: idle BLAS threads spin

pytest_plugins = ["tests.browser", "tests.prefect_server", "tests.published"]

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")

gc.set_threshold(50_000)  # or a worker keeps searching its many modules for garbage


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(scope="session")
def outside_data():
    """The folder of public data sets that docs/benchmarks.md describes."""
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("YIELDTREE_DATA", default))
    if not folder.is_dir():
        pytest.skip("set YIELDTREE_DATA to the folder of public data sets")
    return folder
