"""From ψ to a clean surface, and from that to a mesh that fits it. This needs neither DOLFINx nor MPI."""
