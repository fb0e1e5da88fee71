"""A model, not a measurement: one design iteration of 3D elasticity on many ranks. See docs/performance.md."""

import math

from unvartop_fenicsx._solvers.coarsest import band_size
from unvartop_fenicsx._solvers.multigrid import DEEP, DEEP_CYCLES, LARGEST_BAND

WORK = 2e-6  # seconds a cell
CYCLES = 4  # in a design iteration. messages.py checks these counts
EXCHANGES = (7, 6, *[18] * 8)  # in a cycle, on each level above the coarsest
OTHER_EXCHANGES, OTHER_COLLECTIVES = 22, 35  # in a design iteration
ROUND, BANDWIDTH = 20e-6, 2e9  # seconds, and bytes a second
REDUCTION = 3e-6  # seconds for each doubling of the ranks
BAND_ENTRY, GAMG_CYCLE = 2e-9, 5e-3  # seconds
SET_UP = 16  # the coarsest level's set-up takes as long as so many visits


def exchange(width, node_bytes):
    """Seconds to sum a cubic block's faces with its neighbours': three rounds of two messages."""
    return 3 * (ROUND + 2 * (width + 1) ** 2 * node_bytes / BANDWIDTH)


def collectives(levels):
    """In a cycle: CG's reductions, and the way to the coarsest level and back."""
    return 2 + 2 * (DEEP_CYCLES if levels > DEEP else 1)


def band(cells):
    return band_size([cells + 1] * 3, components=3)


def seconds(split, width):
    """The work, the messages and the coarsest level, for split³ blocks of width³ cells."""
    reduction = REDUCTION * math.log2(split**3)
    widths = [width, width // 2, width // 4]
    while widths[-1] > 2 and DEEP_CYCLES * band(split * widths[-1]) > LARGEST_BAND:
        widths.append(widths[-1] // 2)
    cycle = sum(count * exchange(each, 12) for count, each in zip(EXCHANGES, widths[:-1]))
    cycle += collectives(len(widths) - 1) * reduction
    entries = band(split * widths[-1])
    coarsest = (DEEP_CYCLES * CYCLES + SET_UP) * (entries * BAND_ENTRY if entries <= LARGEST_BAND else GAMG_CYCLE)
    rest = OTHER_EXCHANGES * exchange(width, 8) + OTHER_COLLECTIVES * reduction
    return WORK * width**3, CYCLES * cycle + rest, coarsest


if __name__ == "__main__":
    print(f"| Ranks | Cells a rank | Cells | Work, s | Messages, s | Coarsest level, s | Efficiency |\n|{'---|' * 7}")
    for split, width in [(2, 64), (4, 64), (8, 64), (16, 64), (32, 32)]:
        times = seconds(split, width)
        row = [f"{split**3:,}", f"{width}³", f"{(split * width) ** 3 / 1e6:,.0f} million"]
        print("|", " | ".join([*row, *(f"{t:.2f}" for t in times), f"{100 * times[0] / sum(times):.0f} %"]), "|")
