"""The state's matrix K(χ): what kind it is, and whether the fast path may stand in for DOLFINx's assembly."""

import dataclasses
import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property

import numpy as np
import ufl
from dolfinx import fem

from .._forms.adjoint import applied
from .._forms.coefficients import Exponent
from .._grid.jit import compiled
from .._grid.memory import forget
from .._problem.model import Model
from .._solvers.operator import Operator
from .._solvers.system import System
from .splitting import NotUniformError
from .tabulation import Tabulation

_ENOUGH = 20_000  # cells


class Matrix:
    """A model's matrix, for the values that its inputs have now. All methods are collective.

    `tabulation` is there if it has been shown to equal the form. `obstacle` says why multigrid does not apply.
    `untabulated` is the part of the form whose ξ is left to DOLFINx.
    """

    def __init__(self, model: Model) -> None:
        self._model, self._form = model, model.a if model.residual else model.variables.integrated(model.a)
        self.tabulation, self.obstacle, self.untabulated = None, "", self._form
        general = System(
            model.box, model.supports.fixed, model.springs, None, model.space, self._form, False, model.floating
        )
        if model.residual:
            self.obstacle, self.untabulated = "the state equation is not linear", model.residual
            self.system = dataclasses.replace(general, couplings=model.supports.matrix)
            return
        try:
            tabulation = Tabulation(model.box, model.variables, model.a)
            self._verify(tabulation, dataclasses.replace(general, elements=tabulation.elements))
            self.tabulation, self.untabulated = tabulation, model.variables.integrated(tabulation.sides)
        except NotUniformError as reason:
            self.obstacle = str(reason)
        elements = self.tabulation.elements if self.tabulation else None
        positive = bool(elements) and not model.box.block.any(np.array(elements and not elements.positive()))
        symmetric = (elements and elements.sides is None and elements.symmetric()) or self._is_symmetric()
        if elements and not (positive and symmetric and elements.symmetric()):
            self.obstacle = "the bilinear form is not symmetric and positive"
        self.system = dataclasses.replace(
            general, symmetric=symmetric, elements=elements, couplings=model.supports.matrix
        )
        forget(model.variables.u.x.array)  # many problems have no further use for it

    def set_chi(self, chi: np.ndarray, cut: np.ndarray | None = None, live: np.ndarray | None = None) -> None:
        """The fast path leaves out the cells that are not `live`."""
        self._model.variables.set_chi(chi, cut)
        if self.tabulation:
            self.tabulation.update(live)

    @contextmanager
    def exponent_at_most(self, most: float) -> Iterator[bool]:
        """Lower a ready-made problem's exponent for the designs that are solved within. Says whether it was higher."""
        lowered = [each for each in self._model.a.constants() if isinstance(each, Exponent) and each.value > most]
        stated = [float(each.value) for each in lowered]

        def assign(values: list[float]) -> None:
            for constant, value in zip(lowered, values):
                constant.value = value
            if lowered and self.tabulation:
                self.tabulation.outdate()

        assign([most] * len(lowered))
        try:
            yield bool(lowered)
        finally:
            assign(stated)

    def multiply(self, u: np.ndarray) -> np.ndarray:
        """K u as DOLFINx has it, with no row or column left out for the supports."""
        return self._with_supports(self._product(self._action, u), u)

    def forces(self, u: np.ndarray) -> np.ndarray:
        """What takes the place of K u in a nonlinear problem."""
        return self._with_supports(self._product(self._residual, u), u)

    def _with_supports(self, product: np.ndarray, u: np.ndarray) -> np.ndarray:
        couplings = self._model.supports.matrix
        if couplings is not None:
            product += self._model.box.block.add_shared((couplings @ u.ravel()).reshape(u.shape))
        return product

    def _product(self, action: list[fem.Form], u: np.ndarray) -> np.ndarray:
        model = self._model
        model.variables.set_state(u)
        return model.space.assemble(action) + model.springs * u

    @cached_property
    def _action(self) -> list[fem.Form]:
        return self._applied(self._form)

    @cached_property
    def _residual(self) -> list[fem.Form]:
        return compiled(self._model.residual)

    def _applied(self, form: ufl.Form) -> list[fem.Form]:
        return compiled(applied(form, ufl.TestFunction(self._model.space.V), self._model.variables.u))

    def _verify(self, tabulation: Tabulation, system: System) -> None:
        """Compare the fast product with DOLFINx's, row by row, on a design with void, cut and full cells.

        If all cells are alike, some will do. DOLFINx would copy the state into each, which is much memory.
        """
        box, block, elements = system.box, system.box.block, tabulation.elements
        form, live = self._form, None
        if elements.uniform and math.prod(box.cells) > 2 * _ENOUGH * block.comm.size:
            live = (np.arange(math.prod(block.cells)) < _ENOUGH).reshape(block.cells)
            some = [(1, np.flatnonzero(live).astype(np.int32))]
            form = ufl.Form([each.reconstruct(subdomain_id=1, subdomain_data=some) for each in form.integrals()])
        self._model.variables.set_chi(box.speckled())
        tabulation.update(live)
        operator = Operator(system, 1.0, exact=True)
        operator.update()
        units = elements.units()
        by_component = (slice(system.space.components), *[None] * box.dim)
        x = np.random.default_rng(block.comm.rank).uniform(-1, 1, system.fixed.shape)
        x = block.from_owners(x) * units[by_component] * ~system.fixed
        error = np.abs(operator.multiply(x) - self._product(self._applied(form), x)) * ~system.fixed

        weights = box.integrate_shapes(np.abs(elements.weights).sum(axis=0)) * (2**box.dim / box.cell_volume)
        size = weights * (np.abs(elements.matrices).max(axis=0) @ units)[by_component] + system.springs * np.abs(x)
        if elements.sides is not None:
            size += block.add_shared((abs(elements.sides) @ np.abs(x).ravel()).reshape(x.shape))
        # DOLFINx takes a cell's edges from its nodes' coordinates, which round more the farther out they lie.
        farthest = (np.abs([box.origin, box.end]) / box.spacing).max()
        if block.any(~(error <= 1e-14 * (10 + farthest) * size)):
            raise NotUniformError("its product differs from DOLFINx's")

    def _is_symmetric(self) -> bool:
        """Compare q·Kp with p·Kq for random p and q, component by component since their units differ."""
        model, block = self._model, self._model.box.block
        random = np.random.default_rng(block.comm.rank)
        model.variables.set_chi(random.uniform(0.5, 1.0, block.cells))
        own = np.eye(model.space.components).reshape(-1, model.space.components, *[1] * block.dim)
        probes = [block.from_owners(random.normal(size=model.springs.shape) * one) for one in [*own, *own]]
        work = np.array([[block.dot(p, image) for p in probes] for image in map(self.multiply, probes)])
        scale = np.sqrt(np.abs(np.diag(work)))
        return bool((np.abs(work - work.T) <= 1e-12 * np.outer(scale, scale)).all())
