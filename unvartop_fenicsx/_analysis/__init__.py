"""A design in; its states, its cost and ξ out."""
