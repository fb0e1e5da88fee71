"""A model, not a measurement: one design iteration of 3D elasticity on many ranks. See docs/performance.md."""

import math

from unvartop_fenicsx._solvers.coarsest import band_size
from unvartop_fenicsx._solvers.multigrid import DEEP_CYCLES, LARGEST_BAND

WORK = 2e-6  # seconds a cell
STATE, SMOOTHING = 6, 24  # CG iterations
ROUND, BANDWIDTH = 20e-6, 2e9  # seconds, and bytes a second
REDUCTION = 3e-6  # seconds for each doubling of the ranks
BAND_ENTRY, GAMG_CYCLE = 2e-9, 5e-3  # seconds
SET_UP = 16  # the coarsest level's set-up takes as long as so many visits


def exchange(width, node_bytes):
    """Seconds to sum a cubic block's faces with its neighbours': three rounds of two messages."""
    return 3 * (ROUND + 2 * (width + 1) ** 2 * node_bytes / BANDWIDTH)


def band(cells):
    return band_size([cells + 1] * 3, components=3)


def seconds(split, width):
    """The work, the messages and the coarsest level, for split³ blocks of width³ cells."""
    reduction = REDUCTION * math.log2(split**3)
    cycle = exchange(width, 24) + 7 * exchange(width, 12) + 9 * exchange(width // 2, 12) + 6 * reduction
    coarse = width // 4
    while coarse > 2 and DEEP_CYCLES * band(split * coarse) > LARGEST_BAND:
        cycle += 9 * DEEP_CYCLES * exchange(coarse, 12)
        coarse //= 2
    entries = band(split * coarse)
    coarsest = (DEEP_CYCLES * STATE + SET_UP) * (entries * BAND_ENTRY if entries <= LARGEST_BAND else GAMG_CYCLE)
    smoothing = 2 * exchange(width, 8) + 3 * reduction
    rest = 15 * exchange(width, 24) + 30 * reduction
    return WORK * width**3, STATE * cycle + SMOOTHING * smoothing + rest, coarsest


if __name__ == "__main__":
    print(f"| Ranks | Cells a rank | Cells | Work, s | Messages, s | Coarsest level, s | Efficiency |\n|{'---|' * 7}")
    for split, width in [(2, 64), (4, 64), (8, 64), (16, 64), (32, 32)]:
        times = seconds(split, width)
        row = [f"{split**3:,}", f"{width}³", f"{(split * width) ** 3 / 1e6:,.0f} million"]
        print("|", " | ".join([*row, *(f"{t:.2f}" for t in times), f"{100 * times[0] / sum(times):.0f} %"]), "|")
