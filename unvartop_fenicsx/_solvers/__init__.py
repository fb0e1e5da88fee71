"""Linear solvers: direct, algebraic multigrid and matrix-free geometric multigrid."""
