"""The examples in the docs and in the docstrings."""

import doctest
from pathlib import Path

import pytest

from deblur import _api
from deblur.factor import _fit

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize(
    "page", ["api.md", "own-problem.md", "priors.md", "pipelines.md", "faces.md"]
)
def test_page(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    failed, attempted = doctest.testfile(f"docs/{page}", module_relative=False, encoding="utf-8")
    assert (failed, attempted > 0) == (0, True)


@pytest.mark.parametrize("module", [_api, _fit])
def test_docstrings(module):
    failed, attempted = doctest.testmod(module)
    assert (failed, attempted > 0) == (0, True)
