"""The run folder, and what is made from it. Reading and drawing need neither DOLFINx nor MPI."""
