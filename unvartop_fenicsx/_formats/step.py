"""STEP, which OpenCascade turns into triangles. The assembly and its unit are read from the text first."""

import io
import re
from collections import defaultdict
from typing import Any

import numpy as np

from .._errors import InputError
from .content import Content, check_copies, check_level, check_triangles, unit_of
from .pinholes import without_pinholes

_PREFIXES = {"KILO": 1e3, "DECI": 0.1, "CENTI": 1e-2, "MILLI": 1e-3, "MICRO": 1e-6, "NANO": 1e-9}
_MILLIMETRE = 1e-3


def read(data: bytes) -> Content:
    try:
        import cascadio
    except ImportError:
        raise InputError("needs the STEP reader: pip install cascadio. Or export it as STL.") from None
    import trimesh

    if b"END-ISO-10303-21" not in data[-1000:]:
        raise InputError("is cut short, or no STEP file. Export it again.")
    entities = _Entities(data.decode("latin-1"))
    check_copies(entities.copies())
    # A circle gets 60 sides or more, whatever its size.
    meshed = cascadio.to_glb_bytes(data, tol_linear=0.005, tol_angular=0.2, tol_relative=True, use_parallel=False)
    scene: Any = trimesh.load_scene(io.BytesIO(meshed), "glb", process=False, skip_materials=True)
    placed = [(transform, scene.geometry[name]) for transform, name in map(scene.graph.get, scene.graph.nodes_geometry)]
    placed = [(transform, mesh) for transform, mesh in placed if isinstance(mesh, trimesh.Trimesh)]
    check_triangles(sum(len(mesh.faces) for _, mesh in placed))
    bodies = [(transform, without_pinholes(mesh.triangles)) for transform, mesh in placed if len(mesh.faces)]
    corners = [triangles @ transform[:3, :3].T + transform[:3, 3] for transform, triangles in bodies]
    metres = entities.unit()  # OpenCascade gives metres, but the user's coordinates are in the file's unit
    return Content(np.concatenate([np.empty((0, 3, 3)), *corners]) / metres, unit_of(metres))


class _Entities:
    """The entities of a file by their numbers, whose order means nothing."""

    def __init__(self, text: str) -> None:
        text = re.sub(r"'[^']*'|/\*.*?\*/|\s+", "", text, flags=re.DOTALL).upper()  # names, comments and spaces
        self._bodies = dict(re.findall(r"#(\d+)=(?!CARTESIAN_POINT|DIRECTION|ORIENTED_EDGE)([^;]*)", text))
        self._children = defaultdict(list)  # of each product, and of each representation that maps others
        for usage in self._of_kind("NEXT_ASSEMBLY_USAGE_OCCURRENCE"):
            parent, child = self._named_by(usage)[:2]
            self._children[parent].append(child)
        self._used = {child for children in self._children.values() for child in children}
        mapped = {item: self._named_by(self._named_by(item)[0])[-1] for item in self._of_kind("MAPPED_ITEM")}
        for number, body in self._bodies.items() if mapped else ():
            if "SHAPE_REPRESENTATION(" in body:
                self._children[number] += [mapped[item] for item in self._named_by(number) if item in mapped]

    def copies(self) -> int:
        """How many parts the largest assembly places."""
        counts: dict[str, int] = {}

        def count(number: str, level: int) -> int:
            check_level(level)
            if number not in counts:
                counts[number] = sum(count(child, level + 1) for child in self._children.get(number, ())) or 1
            return counts[number]

        return max((count(number, 0) for number in self._children), default=1)

    def unit(self) -> float:
        """The top assembly's, in metres. Where several tops differ, millimetres come first, and then the shortest."""
        contexts = []
        for definition in self._of_kind("SHAPE_DEFINITION_REPRESENTATION"):
            shape, representation = self._named_by(definition)[:2]
            products = [each for each in self._named_by(shape) if self._is(each, "PRODUCT_DEFINITION")]
            if products and products[0] not in self._used:
                contexts += self._named_by(representation)[-1:]
        contexts = contexts or [number for number, body in self._bodies.items() if "GLOBAL_UNIT_ASSIGNED" in body]
        units = [each for context in contexts for each in self._named_by(context) if "LENGTH_UNIT" in self._body(each)]
        return min(map(self._metres, units), key=lambda metres: (metres != _MILLIMETRE, metres), default=_MILLIMETRE)

    def _metres(self, unit: str) -> float:
        if converted := re.search(r"CONVERSION_BASED_UNIT\(,#(\d+)", self._body(unit)):
            measure = re.search(r"([-+.\dE]+)\)?,#(\d+)", self._body(converted[1]))
            if measure:
                return float(measure[1]) * self._metres(measure[2])
        prefix = re.search(r"SI_UNIT\([*,]*\.(\w+)\.,", self._body(unit))
        return _PREFIXES[prefix[1]] if prefix else 1.0

    def _body(self, number: str) -> str:
        return self._bodies.get(number, "")

    def _is(self, number: str, kind: str) -> bool:
        return self._body(number).startswith(kind)

    def _of_kind(self, kind: str) -> list[str]:
        return [number for number, body in self._bodies.items() if body.startswith(f"{kind}(")]

    def _named_by(self, number: str) -> list[str]:
        return re.findall(r"#(\d+)", self._body(number))
