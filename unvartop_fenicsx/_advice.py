"""Naming a setting in a message the way that its reader would type it: `resume=True`, or `--resume`."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

_IN_SHELL = ContextVar("in_shell", default=False)
_NAMES: ContextVar[Mapping[int, str] | None] = ContextVar("names", default=None)


@contextmanager
def in_shell() -> Iterator[None]:
    """Within this block, the settings came from a command line."""
    token = _IN_SHELL.set(True)
    try:
        yield
    finally:
        _IN_SHELL.reset(token)


def spelt(python: str, shell: str) -> str:
    return shell if _IN_SHELL.get() else python


def switch(name: str) -> str:
    """A setting that is on or off."""
    return spelt(f"{name}=True", f"--{name}")


@contextmanager
def naming(names: Mapping[int, str]) -> Iterator[None]:
    """Within this block, the objects with these ids are called as a case file has them."""
    token = _NAMES.set(names)
    try:
        yield
    finally:
        _NAMES.reset(token)


def name_of(thing: object, otherwise: str) -> str:
    return (_NAMES.get() or {}).get(id(thing), otherwise)
