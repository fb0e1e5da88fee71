"""Meshing in a process of its own, since a mesher may crash or never end."""

import ctypes
import pickle
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from .._platform import child_environment
from .boundary import MeshingError

_FACTORS = (1.0, 0.85, 0.7, 1.15, 0.55)
_PR_SET_PDEATHSIG = 1

Result = TypeVar("Result")


class MesherFailedError(MeshingError):
    """A slightly different surface may be meshed."""


def attempted(seconds: float, function: Callable[..., Result], *arguments: object) -> Result:
    """Meshers fail by chance, so try one with other sizes. A factor on those is the function's last argument."""
    for factor in _FACTORS[:-1]:
        with suppress(MeshingError):
            return apart(seconds, function, *arguments, factor)
    try:
        return apart(seconds, function, *arguments, _FACTORS[-1])
    except MeshingError as error:
        raise MesherFailedError(str(error)) from None


def apart(seconds: float, function: Callable[..., Result], *arguments: object) -> Result:
    """Call a function of this package. Whatever goes wrong is a `MeshingError`."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "call")
        file.write_bytes(pickle.dumps((function, arguments)))
        command = [sys.executable, "-m", __name__, str(file)]
        try:
            ended = subprocess.run(
                command, env=child_environment(), stdin=subprocess.DEVNULL, capture_output=True, timeout=seconds
            )
        except subprocess.TimeoutExpired:
            raise MeshingError(f"the mesher did not end within {seconds:.0f} s") from None
        if ended.returncode:
            last_words = ended.stderr.decode(errors="replace").strip().splitlines()[-1:]
            raise MeshingError(": ".join(["the mesher crashed", *last_words]))
        result = pickle.loads(file.read_bytes())
    if isinstance(result, MeshingError):
        raise result
    return result


def _answer(file: Path) -> None:
    with suppress(AttributeError):  # on Linux, a mesher that never ends must not outlive a killed run
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
    function, arguments = pickle.loads(file.read_bytes())
    try:
        result = function(*arguments)
    except MeshingError as error:
        result = error
    file.write_bytes(pickle.dumps(result))


if __name__ == "__main__":
    _answer(Path(sys.argv[1]))
