"""A density method to compare with: SIMP with pyMOTO's filter and MMA, and a projection that sharpens by stages."""

import numpy as np
import pymoto
from judge import Model, fineness, sampled
from random_problems import CONTRAST

RADIUS, EXPONENT = 2.4, 3
STAGES = {1: 40, 2: 15, 4: 15, 8: 15, 16: 15}  # the projection's steepness, and its iterations


class Responses(pymoto.Module):
    """From filtered densities to the cost, scaled to near 10, and the volume's excess."""

    def __init__(self, model):
        self.model, self.steepness, self.unit = model, 1, None
        # As is usual, the cells under the loads are solid. Otherwise a light load ends on grey material.
        forces = np.abs(model.loads).sum(axis=1) + (np.abs(model.port) if model.spec.port else 0)
        loaded = (forces[model.dofs] > 0).any(axis=1)
        self.solid = model.keep_in | (loaded & (not loaded.all()))

    def __call__(self, filtered):
        model, beta, floor = self.model, self.steepness, CONTRAST[self.model.spec.kind]
        tanh = np.tanh(beta * (filtered.reshape(model.cells, order="F").ravel() - 0.5)) / np.tanh(beta / 2)
        slope = beta / 2 * (1 / np.tanh(beta / 2) - tanh**2 * np.tanh(beta / 2)) * ~(self.solid | model.keep_out)
        rho = np.where(self.solid, 1, np.where(model.keep_out, 0, (1 + tanh) / 2))
        J, by_material, by_stiffness = model.cost(rho, floor + (1 - floor) * rho**EXPONENT)
        by_rho = by_material + by_stiffness * (1 - floor) * EXPONENT * rho ** (EXPONENT - 1)
        self.unit = max(self.unit or 0, np.abs(by_rho).sum() / 50, abs(J) / 50)
        self.slopes = [(part * slope).reshape(model.cells).ravel("F") for part in (by_rho / self.unit, 10 / rho.size)]
        return J / self.unit, 10 * (rho.mean() - 1 + model.spec.void)

    def _sensitivity(self, *seeds):
        return sum(seed * slope for seed, slope in zip(seeds, self.slopes) if seed is not None)


def optimized(spec):
    """The solid cells of the judge's grid: the filtered density, cut at the volume."""
    model, fine = Model(spec), fineness(spec)
    x, responses = pymoto.Signal("x", np.full(np.prod(spec.cells), 1 - spec.void)), Responses(model)
    with pymoto.Network() as network:
        filtered = pymoto.DensityFilter(pymoto.VoxelDomain(*spec.cells), radius=RADIUS)(x)
        outputs = responses(filtered)
    for responses.steepness, iterations in STAGES.items():
        move, responses.unit = 0.2 / responses.steepness**0.5, None
        pymoto.minimize_mma(
            x, list(outputs), network, maxit=iterations, tolx=0, tolf=0, move=move, verbosity=0, epsimin=1e-7
        )

    # Interpolating between the cells' centres keeps what the cells at the boundary have.
    cells = np.pad(filtered.state.reshape(spec.cells, order="F"), 1, mode="edge")
    field = sampled(cells, fine)[(slice(fine // 2, -fine // 2),) * cells.ndim]
    solid, void = (
        np.kron(m.reshape(spec.cells), np.ones((fine,) * cells.ndim)) for m in (responses.solid, model.keep_out)
    )
    field = np.where(solid, 2, np.where(void, -1, field))
    return field > np.quantile(field, spec.void)
