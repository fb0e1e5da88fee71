import unvartop_fenicsx as uv  # noqa: F401  (first, so that the tests can import dolfinx)
from unvartop_fenicsx._results import child

import pytest


@pytest.fixture
def no_pictures(monkeypatch):
    """Leave out the drawing process, which takes a few seconds a run."""
    monkeypatch.setattr(child, "call", lambda *_: "")
