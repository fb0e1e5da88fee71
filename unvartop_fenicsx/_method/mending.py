"""The crisp cut: a design with no loose piece and no hairline, in which every force reaches a support."""

from dataclasses import replace

import numpy as np

from .bounds import Bounds
from .cutting import void_resolution
from .linking import links
from .pieces import pieces_of
from .ruled_cut import ruled_cut
from .subintegration import Layout
from .tools import Tools

_ROUNDS = 100  # mending moves the level, which can break the design elsewhere, and a dead end goes cell by cell
_CLEAR = 0.1  # |ψ| of a mended node: clear of the level, so that its cell is firmly material or void
_THREAD = 0.15  # ψ on a thread over the depth beside it
_THICKENING = (1.0, 1.5)  # ψ on a hairline over the depth beside it, in the first rounds. At 1 it is a cell wide


def mended_cut(
    tools: Tools, field: np.ndarray, wanted: np.ndarray, void: float, joins: bool = True
) -> tuple[Layout, str]:
    """Cut the field at the void, and mend the design until it is whole. Also says what flaw is left. Collective.

    A hairline is thickened where material is `wanted`. A loose piece is joined to the rest if it is needed, or if
    that `joins` and it is large enough, and is otherwise dropped.
    """
    bounds, paths = tools.soft.bounds, tools.paths
    block, level, thickening = bounds.box.block, 0.0, list(_THICKENING)
    linked, fenced = bounds, np.zeros(block.nodes, bool)
    for _ in range(_ROUNDS):
        layout, level = ruled_cut(
            tools.rules, bounds, linked.emptied(fenced, -_CLEAR), field, void, tools.root_finder, level
        )
        material, pieces = layout.psi > 0, pieces_of(block, layout.psi)
        in_a_row = material & block.beside(_stout(linked, layout.psi), np.maximum, False)
        if thickening and block.any(hairline := in_a_row & wanted & (pieces.nodes == 0)):
            height = thickening.pop(0) * -block.beside(layout.psi, np.minimum, 0)
            field = np.where(hairline, np.maximum(field, level + np.maximum(height, _CLEAR)), field)
            continue
        thickening.clear()
        roles = paths(pieces, material | (bounds.upper <= 0))
        link, kept = links(
            block,
            layout.psi,
            pieces if joins else replace(pieces, sizes=0 * pieces.sizes + 1),
            roles,
            paths.anchors,
            bounds.upper > 0,
        )
        stray = material & ~(kept[pieces.nodes] & in_a_row) & (bounds.lower <= 0) & ~link
        # What has been mended already, and is as it was, a rule for making wants so.
        if not block.any(
            (stray & ~fenced) | (link & (np.maximum(layout.psi, linked.lower) < np.minimum(_CLEAR, bounds.upper)))
        ):
            break
        linked = linked.filled(link, _CLEAR).freed(stray, bounds)
        if block.any(stray):
            fenced = (fenced | stray | ~_near(bounds, material & ~stray, void)) & (linked.lower <= 0)
        fenced &= ~link
    else:
        return layout, "the design falls into pieces that cannot be joined at this void"
    if tools.rules and (~roles.working[1:]).any() and (block.any(link) or not kept[1:].all()):
        return layout, "the rules for making leave a piece that cannot be joined"
    if abs(layout.void - void) > max(void_resolution(bounds.box), 1e-3):
        return layout, f"a whole design leaves a void of {layout.void:.3f}"
    return layout, "" if roles.carried else "a load does not reach supports that can bear it"


def _stout(bounds: Bounds, psi: np.ndarray) -> np.ndarray:
    """The nodes in material, less those at which it is a mere thread. In 3D a speck can hang on one.

    What the bounds fill is whole cells, as a link is, however deep the void beside it.
    """
    least = _THREAD * -bounds.box.block.beside(psi, np.minimum, 0) if psi.ndim == 3 else 0.0
    return (psi > 0) & ((psi > least) | (psi >= bounds.upper) | (bounds.lower > 0))


def _near(bounds: Bounds, kept: np.ndarray, void: float) -> np.ndarray:
    """The nodes round the kept material, enough of them to take up what was dropped. No new island can open."""
    block, near = bounds.box.block, kept
    for _ in range(max(bounds.box.cells)):
        near = block.grown(near)
        if bounds.box.mean(~block.to_cells(~near | (bounds.upper <= 0))) > 1 - void or not block.any(
            ~near & (bounds.upper > 0)
        ):
            break
    return near
