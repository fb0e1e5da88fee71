"""The tuned numbers of the default update. benchmarks/ablation.py shows what is lost without each mechanism."""

# The projection. ψ spans −1 to 1, and χ rises over a few times the width.
FIRST_WIDTH, WIDTH = 0.4, 0.12
CONTINUATION = 0.75  # the factor on the width in each iteration, until it is final
EXPONENT = 3  # the most that a ready-made problem penalises a relaxed design by
REMELT = 0.15  # the share of x that the last step keeps, if the objective has an adjoint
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
MOVE, CAREFUL_MOVE = 0.45, 0.08  # the move limit: without responses, and with them or in sharp iterations
STRIDE, CAREFUL_STRIDE = 0.12, 0.03  # the largest share of the material that an iteration removes, likewise
GROWTH, SHRINKAGE = 1.5, 0.4  # if the direction keeps its sign, and if it does not
STEP_RANGE = (0.015, 3.0)

# The constraints.
PENALTY = 10.0  # ρ
MULTIPLIER_RANGE = 100.0  # the multipliers stay within this factor of 1
STIFFNESS = 0.3  # the weight of compliance, which keeps load paths whole where no response minds them
VOLUME_GAIN = 0.2  # the lightest part's volume changes by this share of the violation in an iteration
SPARE = 0.01  # the margin that is aimed at

# When to stop. Changes of the cost are relative to it, or to SMALL_COST if that is more.
SMALL_COST = 0.05
TOLERANCE_ON_THE_WAY, TOLERANCE = 0.03, 0.002
TOLERANCE_WITH_ADJOINT = 0.01  # a hinge gains a little for as long as it can thin
EXCESS = 0.02  # a sharp design may cost so much more than the relaxed one
ROUND = 8  # the most relaxed iterations before a sharp one
PATIENCE = 3  # the most rounds of the last step without a gain, and of a step on the way: for compliance, twice that
MOST_ROUNDS = 25
