"""The run folder: writing, reading and claiming it. Reading needs neither DOLFINx nor MPI."""
