"""The box of cells, its split over ranks, and its DOLFINx mesh."""
