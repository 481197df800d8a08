from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

from deblur._native import BUILDS

settings.register_profile("quick", max_examples=30, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.fixture(params=[*BUILDS, "float64"], scope="session")
def native(request):
    return import_module(f"deblur._native.{request.param}")


@pytest.fixture(scope="session")
def dtype(native):
    return np.dtype("f8" if native.__name__.endswith("float64") else "f4")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def data_folder():
    """Benchmark data that cannot be distributed with the project."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the benchmark data is not here")
    return folder
