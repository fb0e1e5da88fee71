"""Keeping a design in one piece, with every load on a path to the supports and nothing finer than a cell."""
