"""How much memory this process holds, and how much the run may take."""

import math
import os
import resource
from contextlib import suppress
from pathlib import Path

from ._errors import InputError

OVERRIDE = "UNVARTOP_MEMORY_GB"
IF_YOU_KNOW_BETTER = f"If you know better, set {OVERRIDE} to the GB that the run may take on each machine."


def resident() -> int:
    """The bytes that this process holds, or 0 if the system does not say."""
    with suppress(OSError):
        return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize()
    return 0


def free_memory(ranks_here: int, held: float) -> float:
    """The least of what the machine, the job's control group and the process limit leave us, with what we hold."""
    if told := os.environ.get(OVERRIDE):
        try:
            return 1e9 * float(told)
        except ValueError:
            raise InputError(f"{OVERRIDE} must be a number, such as 64 or inf, not {told!r}.") from None
    limits = [math.inf]
    with suppress(OSError, IndexError):
        limits.append(held + 1024 * int(Path("/proc/meminfo").read_text().split("MemAvailable:")[1].split()[0]))
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            group = Path(line.partition(":/")[2])
            for folder in (group, *group.parents):
                for file in (f"{folder}/memory.max", f"memory/{folder}/memory.limit_in_bytes"):
                    with suppress(OSError, ValueError):
                        limits.append(int(Path("/sys/fs/cgroup", file).read_text()))
    address_space = resource.getrlimit(resource.RLIMIT_AS)[0]
    if address_space != resource.RLIM_INFINITY:
        limits.append(address_space * ranks_here)
    return min(limits)
