"""Solving a design as the part that is exported: with empty void, and no penalty."""
