"""Goals, and the responses that they constrain or optimise."""
