"""Plots, the 3D scene, the viewer, and export."""
