"""The tuned numbers of the default update. benchmarks/ablation.py shows what is lost without each mechanism."""

import math
from typing import NamedTuple


class Pace(NamedTuple):
    move: float  # the move limit
    stride: float  # the largest share of the material that an iteration removes
    continuation: float  # the factor on the width in each iteration, until it is final
    erosion: float  # the most that this changes in an iteration. A light brace needs time to thicken, or it is lost
    patience: int  # the most rounds of the last step without a gain


BRISK = Pace(0.45, 0.12, 0.75, math.inf, 3)
CAREFUL = Pace(0.08, 0.03, 0.92, 0.04, 4)  # with constraints or other responses

# The projection. ψ spans −1 to 1, and χ rises over a few times the width.
FIRST_WIDTH, WIDTH = 0.4, 0.12
EXPONENT = 3  # the most that a ready-made problem penalises a relaxed design by
REMELT = 0.15  # the share of x that a new layout keeps, if the objective has an adjoint or the box is periodic
EROSION_GAIN, MOST_EROSION = 8.0, 3.0  # in widths: for a relative excess of the sharp cost, and in all
FIRM = 0.5  # a member whose ψ peaks below this is faint, and is eroded further
PRUNING = 0.4  # in the last step, faint members are eroded as if the erosion were at least this
SHORTFALL = 0.1  # of the sharp cost: beyond that, the erosion may be negative

# The search direction.
INTERIOR = 0.004  # the weight of ξ away from the boundary, where it is 0.25. It lets new holes open
NOISE = 0.01  # of the mean |ξ|: what is smaller counts as zero
PERIMETER = 0.2  # the weight of the perimeter, relative to |λ|
PERIMETER_OF_A_BURDEN = 0.6  # the same if λ < 0, as under self-weight, where material would scatter into foam

# The step size of each node.
GROWTH, SHRINKAGE = 1.5, 0.4  # if the direction keeps its sign, and if it does not
STEP_RANGE = (0.015, 3.0)
DAMPING = 0.7  # with responses: the factor on all changes, for each round of the last step without a gain
LEAST_DAMPING = 0.25

# The constraints.
PENALTY = 10.0  # ρ
MULTIPLIER_RANGE = 100.0  # the multipliers stay within this factor of 1
STIFFNESS = 0.3  # the weight of compliance, which keeps load paths whole where no response minds them
STIFFNESS_IN_BUCKLING = 2.5  # the same for buckling, which gains from intermediate densities
SLACK_GAIN = 4.0  # the weight of the problem's own cost on the way to the lightest part, for a unit of slack
VOLUME_GAIN = 0.2  # the lightest part's volume changes by this share of the violation in an iteration
SPARE = 0.01  # the margin that is aimed at
DORMANT = 0.3  # buckling is not followed while its margin exceeds the least by so much

# After a verification on a fitted mesh.
WORTH_A_STEP = 0.06  # a part that misses its limits by more, or as the lightest has more to spare, is optimised again
REINFORCING = 1.5  # what ψ gains at most, for a unit of violation
MARGIN = 0.06  # that reinforcing aims at. It grows by as much with each verification
BREADTH = 0.02  # the share of the boundary that grows at first, for stress
MOST_VERIFICATIONS = 10

# When to stop. Changes of the cost are relative to it, or to SMALL_COST if that is more.
SMALL_COST = 0.05
TOLERANCE_ON_THE_WAY, TOLERANCE = 0.03, 0.002
TOLERANCE_WITH_HINGES = 0.01  # a hinge gains a little for as long as it can thin
EXCESS = 0.02  # a sharp design may cost so much more than the relaxed one
ROUND = 8  # the most relaxed iterations before a sharp one
MOST_ROUNDS = 25
