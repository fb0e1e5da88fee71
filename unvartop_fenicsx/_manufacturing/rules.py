"""All the rules of a run, together, and what the problem's own regions mean for them. All is collective."""

import math
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from .._advice import name_of
from .._errors import InputError
from .._problem.model import Model
from .._shapes.shape import Shape
from .alike import Extrusion, mirror_of
from .cyclic import Cyclic
from .draw import Draw
from .making import Making, axis_of
from .member import Member
from .overhang import Overhang
from .rule import HEAVY, Rule

_FIRM = 1.0  # ψ of what must be material
_AFFORDABLE = 0.5  # of the material that is free: the most that is spent on making prescribed material obey a rule


def extent(model: Model) -> np.ndarray:
    """The space's lowest and highest corner."""
    box, space = model.box, model.stated.space
    if isinstance(space, Shape):
        return np.clip(space.bounds, box.origin, box.end)
    if space is None:
        return np.array([box.origin, box.end])
    return np.transpose([box.block.extremes(x) for x in box.points_at(model.allowed.room.depth > 0)[: box.dim]])


def _supports(model: Model) -> list[np.ndarray]:
    """The nodes of each, within the room."""
    places = [*(hold.unknowns[1:] for hold in model.supports.holds), *(each.nodes for each in model.supports.springs)]
    found = [np.zeros(model.box.block.nodes, bool) for _ in places]
    for nodes, place in zip(found, places):
        nodes[place] = True
    return [nodes & (model.allowed.room.depth > 0) for nodes in found]


def _check_periodic(making: Making, axes: tuple[int, ...]) -> None:
    for name, way in (("draw", making.draw), ("build", making.build)):
        if way and axis_of(way) in axes:
            raise InputError(f'{name} "{way}" needs an end to start from, and the box is periodic along that axis.')
    if axes and making.cyclic not in (None, 2, 4):
        raise InputError(f"A design with cyclic {making.cyclic} cannot be periodic in a box. Use 2 or 4.")


class Rules:
    """`kept` is a level set of what must be material, with what the rules add to that, and `notes` are for the user.

    It is given as the user's solid and the pads under the loads. `material` is the box's share in the last design.
    """

    def __init__(self, model: Model, making: Making, kept: np.ndarray, material: float) -> None:
        box, allowed = model.box, model.allowed
        self._box, self._room, self._solid, self.notes = box, allowed.room.depth > 0, allowed.solid, list[str]()
        self._filled = allowed.room.filled

        _check_periodic(making, box.block.periodic)
        alike: list[Rule] = [mirror_of(box, extent(model), axis) for axis in making.mirror]
        alike += [Extrusion(box.block, making.extrude)] if making.extrude else []
        alike += [Cyclic(box, making, extent(model), self._room)] if making.cyclic else []
        self._member = Member(box, allowed.room.depth, _supports(model), making) if making.min_member else None
        others: list[Rule] = [self._member] if self._member else []
        others += [Draw(box.block, making.draw)] if making.draw else []
        others += (
            [Overhang(box, making.build, making.overhang, making.min_member or 0.0)]
            if making.build and making.overhang
            else []
        )
        self._alike, self._rules = alike, alike + others
        self._again = alike * bool(others)  # the others may treat two sides differently, but allow their union

        self.kept, self._excused = kept, dict[Rule, np.ndarray]()
        for rule in others + alike:
            self._note_regions(model, rule)
            self._close(rule, material, name_of(model.stated.solid, "the solid"))

    @cached_property
    def _volumes(self) -> np.ndarray:
        """Collective."""
        return self._box.integrate_shapes(self._filled) / self._box.cell_volume * self._room

    def _note_regions(self, model: Model, rule: Rule) -> None:
        broken = rule.thin_walls if isinstance(rule, Member) else rule.broken(model.allowed.room.psi)
        if self._box.block.any(broken):
            what = (
                "the design domain, with its holes and keep-outs,"
                if model.stated.space is not None
                else "the void region"
            )
            self._note(what, rule, broken, "It keeps its shape, and the rule holds everywhere else")

    def _close(self, rule: Rule, material: float, solid: str) -> None:
        """Add what makes the prescribed material obey a rule, or if that is too much, excuse it."""
        block, forced = self._box.block, self.kept > 0
        closed = np.where(self._room, rule.closure(np.maximum(self.kept, -2.0), self._volumes), self.kept)
        before, after = (
            block.dot(self._volumes, 1.0 * (each > 0)) / math.prod(self._box.cells) for each in (self.kept, closed)
        )
        if after - before > _AFFORDABLE * (material - before):
            if isinstance(rule, Member) and not block.any(self._solid):
                raise InputError(
                    f"{rule.name} needs {after:.0%} of the box under the loads alone, and there is to be "
                    f"{material:.0%} in all. Allow more material, or thinner members."
                )
            self._excused[rule] = forced
            what = solid if block.any(self._solid) else "the material under the loads"
            self._note(what, rule, (closed > 0) & ~forced, "It stays as it is, and the rule holds everywhere else")
            return
        broken = rule.broken(np.where(self._solid, _FIRM, -_FIRM)) & self._room
        if block.any(broken):
            self._note(solid, rule, broken, "Material is added there, so that the rule holds")
        self.kept = np.where(closed > -2, closed, self.kept)

    def _note(self, what: str, rule: Rule, where: np.ndarray, outcome: str) -> None:
        self.notes.append(f"Note: {what} breaks the rule {rule.name}, as at {self._box.example(where)}. {outcome}.")

    def check_reach(self, making: Making, loaded: np.ndarray, anchors: np.ndarray, material: float) -> None:
        """Refuse a thickness at which the material cannot make one member from the supports to the farthest load."""
        box, thickness = self._box, making.min_member
        if not thickness or not box.block.any(anchors):
            return
        held = np.concatenate(box.comm.allgather(box.points_at(anchors).T))
        length = box.block.extremes(KDTree(held).query(box.points_at(loaded).T)[0])[1]
        depth = box.size[axis_of(making.extrude)] if making.extrude else math.pi / 4 * thickness
        needed = length * thickness * (depth if box.dim == 3 else 1) / math.prod(box.size)
        if needed > material:
            raise InputError(
                f"min_member {thickness:g} needs {needed:.0%} of the box for a single member from the supports to the "
                f"farthest load, and there is to be {material:.0%} in all. Allow more material, or thinner members."
            )

    def __bool__(self) -> bool:
        return bool(self._rules)

    def steered(self, xi: np.ndarray, psi: np.ndarray) -> np.ndarray:
        for rule in self._rules:
            xi = rule.steered(xi, self._weights(rule, np.False_), psi)
        return xi

    def nearest(self, psi: np.ndarray) -> np.ndarray:
        """For a soft cut."""
        forced = self.kept > 0
        psi = np.where(forced, self._raised(psi, forced), psi) if self._rules else psi
        for rule in self._rules + self._again:
            psi = rule.nearest(psi, self._weights(rule, forced))
        return self._seamless(psi)

    def enforced(self, psi: np.ndarray, forced: np.ndarray) -> np.ndarray:
        """For a crisp cut at zero, in which the `forced` nodes must be material."""
        psi = self._raised(psi, forced)
        for rule in self._rules + self._again:
            psi = rule.enforced(psi, self._weights(rule, forced))
        return self._seamless(psi)

    def repeated(self, psi: np.ndarray) -> np.ndarray:
        """A shape together with its images under the symmetries."""
        for rule in self._alike:
            psi = rule.enforced(psi, self._volumes)
        return psi

    def _seamless(self, psi: np.ndarray) -> np.ndarray:
        """A mirror or a turn that is not about the box's centre treats two periodic sides differently."""
        return self._box.block.add_shared(psi.copy(), np.maximum) if self._rules and self._box.block.periodic else psi

    def _raised(self, psi: np.ndarray, forced: np.ndarray) -> np.ndarray:
        return np.maximum(psi, np.where(forced & ~self._solid, _FIRM, np.where(self._room, self.kept, -np.inf)))

    def _weights(self, rule: Rule, forced: np.ndarray | np.bool_) -> np.ndarray:
        return np.where(forced & self._room, HEAVY, self._volumes) * ~self._excused.get(rule, np.False_)
