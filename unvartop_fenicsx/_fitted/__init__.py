"""Verification: the exported surface, solved on quadratic elements that fit it.

Every rank holds the whole mesh, and finds the loads and the peaks alike. The solves are distributed.
"""
