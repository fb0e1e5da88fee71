"""The sharp design of a field: whole, with every force on a path to a support, and nothing finer than a cell."""

from dataclasses import dataclass, replace

import numpy as np

from .._manufacturing.rules import Rules
from .._method.bounds import Bounds
from .._method.cutting import void_resolution
from .._method.subintegration import Layout
from .linking import links
from .load_paths import LoadPaths, Roles
from .pieces import Pieces, pieces_of
from .sharp_cut import sharp_cut

_ROUNDS = 100  # a repair moves the level, which can break the design elsewhere
THICKENINGS = 6  # the most rounds that thicken walls and fill gaps
FLAT = 0.35  # of the boundary's typical slope: where ψ and its slope are both less, the outline is about to change
_CLEAR = 0.1  # |ψ| of a repaired node: clear of the level, so that its cell is firmly material or void


@dataclass(frozen=True)
class Repair:
    """All methods are collective."""

    bounds: Bounds
    paths: LoadPaths
    rules: Rules
    root_finder: str

    def __call__(self, field: np.ndarray, void: float | None) -> tuple[Layout, str]:
        """Cut the field at the void, or with None at zero, and repair the design. Also says what flaw is left.

        A loose piece is joined to the rest if it is needed or large enough, and is otherwise dropped. Thin walls
        are thickened only if that leaves enough material for a whole design.
        """
        layout, flaw = self._repaired(field, void, THICKENINGS)
        return self._repaired(field, void, 0) if flaw else (layout, flaw)

    def _repaired(self, field: np.ndarray, wanted: float | None, thickenings: int) -> tuple[Layout, str]:
        bounds, block = self.bounds, self.bounds.box.block
        linked, emptied = bounds, np.zeros(block.nodes, bool)
        level = 0.0
        for _ in range(_ROUNDS):
            repaired = linked.emptied(emptied, -_CLEAR)
            void = repaired.layout(field).void if wanted is None else wanted
            layout, level = sharp_cut(self.rules, bounds, repaired, field, void, self.root_finder, level)
            if thickenings and block.any(fine := self._too_fine(layout, field - level)):
                field = field + block.blurred(1.0 * fine) / 2
                thickenings -= 1
                continue
            if self.paths.islands:
                return layout, ""

            material, pieces = layout.psi > 0, pieces_of(block, layout.psi)
            roles = self.paths(pieces, material | (bounds.upper <= 0))
            link, kept = links(block, layout.psi, pieces, roles, self.paths.anchors, bounds.upper > 0)
            if (roles.working & ~roles.mounted).any():
                link |= self._to_mount(layout.psi, pieces, roles)
            attached = kept[pieces.nodes] & block.beside(material, np.maximum, False)
            stray = material & ~attached & ~link & (bounds.lower <= 0)
            open_link = link & (np.maximum(layout.psi, linked.lower) < np.minimum(_CLEAR, bounds.upper))
            # What was repaired already, and is as it was, a manufacturing constraint wants so.
            if not block.any((stray & ~emptied) | open_link):
                break
            linked = linked.filled(link, _CLEAR).freed(stray, bounds)
            if block.any(stray):
                emptied = (emptied | stray | ~self._near(material & ~stray, void)) & (linked.lower <= 0)
            emptied &= ~link
        else:
            return layout, "the design falls into pieces that cannot be joined at this void"

        if self.rules and not roles.working[1:].all() and (block.any(link) or not kept[1:].all()):
            return layout, "the manufacturing constraints leave a piece that cannot be joined"
        if level > 1:  # which is the most that ψ reaches
            return layout, "the links between its pieces take all the material"
        if abs(layout.void - void) > max(void_resolution(bounds.box), 1e-3):
            return layout, f"a connected design has a void fraction of {layout.void:.3f}"
        return layout, "" if roles.carried else "a load does not reach supports that can bear it"

    def _to_mount(self, psi: np.ndarray, pieces: Pieces, roles: Roles) -> np.ndarray:
        """A link from the pieces whose loads balance to a support, unless it would be longer than they are wide."""
        block, mounted = self.bounds.box.block, replace(roles, working=roles.working & roles.mounted)
        link, _ = links(block, psi, pieces, mounted, self.paths.anchors, self.bounds.upper > 0)
        length = block.dot(1.0 * link, psi <= 0) / 2 ** (block.dim - 1)
        return link & (length**block.dim < pieces.sizes[roles.working].sum())

    def _too_fine(self, layout: Layout, psi: np.ndarray) -> np.ndarray:
        """The free nodes in a wall or a gap that is finer than a cell.

        The cells round a node span two, so such a wall fills under half of them at every node nearby, and such a gap
        leaves over half filled.
        """
        box, bounds = self.bounds.box, self.bounds
        filled = box.integrate_shapes(layout.chi) / box.cell_volume
        thin, narrow = ~box.block.grown(filled >= 0.5), ~box.block.grown(filled <= 0.5)
        del filled
        free = bounds.free
        return free & (np.where(psi > 0, thin, narrow) | self._about_to_part(psi, free))

    def _about_to_part(self, psi: np.ndarray, free: np.ndarray) -> np.ndarray:
        """The nodes at which ψ is both near zero and nearly flat, as in a neck, a faint member or a hairline crack."""
        block = self.bounds.box.block
        padded = block.padded(psi, [1] * block.dim, np.nan)
        slope = np.zeros_like(psi)  # squared
        for axis in range(block.dim):
            before, after = (
                padded[tuple(part if k == axis else slice(1, -1) for k in range(block.dim))]
                for part in (slice(None, -2), slice(2, None))
            )
            slope += np.fmax((after - before) ** 2 / 4, 0)
        boundary = free & block.grown(psi > 0) & block.grown(psi < 0)
        typical = block.dot(slope, boundary) / max(block.dot(1.0 * boundary, boundary), 1)
        return psi**2 + slope < FLAT**2 * typical

    def _near(self, kept: np.ndarray, void: float) -> np.ndarray:
        """The nodes round the kept material, enough to take up what was dropped, so that no new island can open."""
        box, allowed, near = self.bounds.box, self.bounds.upper > 0, kept
        for _ in range(max(box.cells)):
            near = box.block.grown(near)
            full_cells = ~box.block.to_cells(~(near & allowed))
            if box.mean(full_cells) > 1 - void or not box.block.any(allowed & ~near):
                break
        return near
