"""The surface ψ = 0 of a saved design, and the fields on it."""
