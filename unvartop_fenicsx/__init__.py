"""Parallel topology optimisation by the UNVARTOP method, on FEniCSx."""
