"""Shapes: primitives, surface files and their combinations. They need neither DOLFINx nor MPI."""
