"""The largest eigenvalues of A φ = μ K φ, by Knyazev's LOBPCG with the state's solver as its preconditioner.

SLEPc's stops on the residual's length, which says little of a mode beside a void that is a million times softer, and
it returns nothing if it is stopped early. This one measures the residual's energy. All is collective.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from .._errors import SolveError
from .compact import Compact
from .multigrid import Multigrid
from .system import Solver

_MOST = 600  # iterations
_DEPENDENT = 1e-12  # a combination of unit vectors that has less energy adds nothing to them


@dataclass(frozen=True)
class Accuracy:
    """Each of the first `count` residuals is to have an energy norm of `tolerance` times |μ|, or times `least`."""

    tolerance: float
    count: int
    least: float = 0.0


class Pencil:
    """K is the solver's matrix, and A is symmetric. `more` is any further part of A, as a function of block arrays.

    A vector here has this rank's unknowns that are not empty.
    """

    def __init__(
        self, solver: Solver, K: Compact, A: Compact, more: Callable[[np.ndarray], np.ndarray] | None = None
    ) -> None:
        self._solver, self._K, self._A, self._more, self._block = solver, K, A, more, K.operator.block
        self._mine = K.keep_owned(K.of(K.operator.layout.view(K.operator.inverse_bound()))) > 0

    def largest(self, guesses: Sequence[np.ndarray], accuracy: Accuracy) -> tuple[np.ndarray, list[np.ndarray]]:
        """As many eigenvalues and modes as there are guesses, with φ·Kφ = 1."""
        count = len(guesses)
        basis = self._with_images(np.array([self._K.of(guess)[self._mine] for guess in guesses]))
        for _ in range(_MOST):
            values, mix = self._ritz(basis, count)
            modes, last_moves = mix.T @ basis, mix[count:].T @ basis[:, count:]
            residuals = modes[1] - values[:, None] * modes[2]
            corrections = np.array([self._approximate(self._split(each))[self._mine] for each in residuals])
            energies = np.abs(self._block.sum(np.einsum("ij,ij->i", residuals, corrections)))
            is_open = np.sqrt(energies) > accuracy.tolerance * np.maximum(np.abs(values), accuracy.least)
            if not is_open[: accuracy.count].any():
                return values, [self._K.nodal(self._whole(mode)) for mode in modes[0]]
            basis = np.hstack([modes, self._with_images(corrections[is_open]), last_moves[:, is_open]])
        raise SolveError(f"The modes did not converge in {_MOST} iterations. Check that supports hold every piece.")

    def _ritz(self, basis: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The best eigenvalues within a basis, and the combinations [vector, mode] of it that have them."""
        A, K = self._block.sum(basis[0] @ basis[1:].transpose(0, 2, 1))
        if not np.isfinite([A, K]).all():
            raise SolveError("The search for the modes broke down. Check that supports hold every piece.")
        scales = np.where(np.diag(K) > 0, np.diag(K), np.inf) ** -0.5
        energies, vectors = np.linalg.eigh(K * np.outer(scales, scales))
        kept = energies > _DEPENDENT
        orthonormal = scales[:, None] * vectors[:, kept] / np.sqrt(energies[kept])
        values, mix = np.linalg.eigh(orthonormal.T @ A @ orthonormal)
        return self._block.comm.bcast((values[::-1][:count], orthonormal @ mix[:, ::-1][:, :count]))

    def _with_images(self, vectors: np.ndarray) -> np.ndarray:
        """[φ, Aφ or Kφ; vector; unknown]."""
        basis, image = np.empty((3, *vectors.shape)), np.empty(self._K.size)
        basis[0] = vectors
        for number, whole in enumerate(map(self._whole, vectors)):
            for images, matrix in zip(basis[1:], (self._A, self._K)):
                matrix.multiply(whole, image)
                images[number] = image[self._mine]
            if self._more:
                basis[1, number] += self._K.of(self._more(self._K.nodal(whole)))[self._mine]
        return basis

    def _approximate(self, split: np.ndarray) -> np.ndarray:
        if isinstance(self._solver, Multigrid):
            return self._solver.approximate_compact(split)
        return self._K.of(self._solver.approximate(self._block.add_shared(self._K.nodal(split))))

    def _split(self, vector: np.ndarray) -> np.ndarray:
        compact = np.zeros(self._K.size)
        compact[self._mine] = vector
        return compact

    def _whole(self, vector: np.ndarray) -> np.ndarray:
        self._K.add_shared(compact := self._split(vector))
        return compact
