import gc
import os

import pytest
from hypothesis import settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["MPLBACKEND"] = "agg"
pytest.register_assert_rewrite("helpers")
settings.register_profile("seeded", derandomize=True, database=None, deadline=None)
settings.load_profile("seeded")
gc.set_threshold(50_000)  # as the command line does
os.fsync = os.fstat  # no test cuts the power, so none need wait for the disk


def pytest_collection_finish():
    gc.freeze()  # or each search for garbage would go through all that has been imported
