"""What lets a notebook draw an object."""

from collections.abc import Callable
from typing import ClassVar


class Drawn:
    """The pictures are layers above these objects, so the package's `__init__` sets the function that draws them."""

    _draw: ClassVar[Callable[["Drawn"], bytes | None]]

    def _repr_png_(self) -> bytes | None:
        return self._draw()


def draw_with(png: Callable[[Drawn], bytes | None]) -> None:
    Drawn._draw = png  # noqa: SLF001
