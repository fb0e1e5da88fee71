"""Less compiling, which is a third of the tests' time from an empty cache."""

import functools
import importlib.metadata
import os
from contextlib import suppress
from pathlib import Path

# A process waits while another compiles into its cache, so the second worker has its own.
CACHES = [first := Path(os.getenv("XDG_CACHE_HOME") or Path.home() / ".cache"), first / "unvartop" / "second"]
MINE = CACHES[os.environ.get("PYTEST_XDIST_WORKER") == "gw1"]
os.environ["XDG_CACHE_HOME"] = str(MINE)

# DOLFINx reads its compiler's flags from there. The tests' grids are too small to pay for -O2.
os.environ["XDG_CONFIG_HOME"] = str(Path(__file__).with_name("settings"))
os.environ.setdefault("MPLCONFIGDIR", str(first / "matplotlib"))  # or it would write there

# For each form, setuptools would search all installed packages six times.
importlib.metadata.entry_points = functools.cache(importlib.metadata.entry_points)


def take_from_others():
    """Link what the other worker has finished into this one's cache. A form is finished once it has its mark."""
    (other,) = set(CACHES) - {MINE}
    for folder, mark in (("unvartop", ".so"), ("fenics/unvartop", ".c.cached")):
        with suppress(OSError):
            (MINE / folder).mkdir(parents=True, exist_ok=True)
            new = set(os.listdir(other / folder)) - set(os.listdir(MINE / folder))  # noqa: PTH208  (Paths are slow)
            finished = {name.removesuffix(mark) for name in new if name.endswith(mark)}
            for name in sorted(new, key=lambda name: name.endswith(mark)):
                if name.partition(".")[0] in finished:
                    os.link(other / folder / name, MINE / folder / name)
