"""The default update, with its constraints. docs/default-update.md states the problem and the algorithm."""
