"""3MF: the core specification, the production extension's paths, and the parts that slicers mark."""

import io
import zipfile
from array import array
from dataclasses import dataclass, field
from typing import IO, NamedTuple
from urllib.parse import unquote
from xml.etree import ElementTree
from xml.parsers import expat

import numpy as np

from .._errors import InputError
from . import slicers
from .content import METRES, Content, check_bytes, check_copies, check_level, check_triangles
from .polygons import triangulated

_PRODUCTION = "http://schemas.microsoft.com/3dmanufacturing/production/2015/06"
_UNDERSTOOD = ("/core/", "/production/", "/material/", "/trianglesets/")  # the extensions that leave a mesh as it is


class _Placement(NamedTuple):
    """An item of the build, or a component of an object."""

    path: str  # of the model that holds the object
    number: str
    transform: np.ndarray  # three rows that turn and stretch, and one that shifts


@dataclass
class _Object:
    is_part: bool = True  # and not a support or a slicer's modifier
    coordinates: array = field(default_factory=lambda: array("d"))
    indices: array = field(default_factory=lambda: array("q"))
    components: list[_Placement] = field(default_factory=list)


def read(data: bytes) -> Content:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_bytes(sum(member.file_size for member in archive.infolist()))
        package = _Package(archive)
        items = package.root.items
        counts = [package.count(item) for item in items]
        check_triangles(sum(triangles for triangles, _ in counts))
        check_copies(sum(copies for _, copies in counts))
        return Content(_joined([package.placed(item, package.root) for item in items]), package.root.unit)


class _Model:
    """One model file of the package."""

    def __init__(self, path: str, file: IO[bytes]) -> None:
        self.path, self.unit = path, "millimeter"
        self.objects: dict[str, _Object] = {}
        self.items: list[_Placement] = []
        self._object, self._setting = _Object(), ""
        self._namespaces: dict[str, str] = {}
        parser = expat.ParserCreate(namespace_separator=" ")
        parser.StartNamespaceDeclHandler = self._namespaces.__setitem__  # type: ignore[assignment]
        parser.StartElementHandler, parser.CharacterDataHandler = self._element, self._text
        parser.ParseFile(file)

    def _element(self, tag: str, given: dict[str, str]) -> None:
        namespace, _, tag = tag.rpartition(" ")
        if namespace and "/core/" not in namespace:
            return
        if tag == "triangle":
            self._object.indices.extend((int(given["v1"]), int(given["v2"]), int(given["v3"])))
        elif tag == "vertex":
            self._object.coordinates.extend((float(given["x"]), float(given["y"]), float(given["z"])))
        elif tag == "object":
            is_part = given.get("type") not in ("support", "solidsupport")
            self._object = self.objects[given["id"]] = _Object(is_part)
        elif tag in ("component", "item"):
            (self.items if tag == "item" else self._object.components).append(self._placement(given))
        elif tag == "metadata":
            self._setting = given.get("name", "")
        elif tag == "model":
            self.unit = given.get("unit", self.unit)
            self._check(given.get("requiredextensions", "").split())

    def _text(self, text: str) -> None:
        if self._setting in slicers.CURA_MODIFIERS and text.strip():
            self._object.is_part &= text.strip().lower() != "true"
            self._setting = ""

    def _placement(self, given: dict[str, str]) -> _Placement:
        transform = np.array(given.get("transform", "1 0 0 0 1 0 0 0 1 0 0 0").split(), float).reshape(4, 3)
        return _Placement(_normal(given.get(f"{_PRODUCTION} path", self.path)), given["objectid"], transform)

    def _check(self, required: list[str]) -> None:
        if self.unit not in METRES:
            raise InputError(f"states the unit {self.unit!r}, which 3MF does not have. Export it again.")
        for namespace in (self._namespaces.get(prefix, prefix) for prefix in required):
            if not any(known in namespace for known in _UNDERSTOOD):
                name = "beam lattice" if "beamlattice" in namespace else namespace
                raise InputError(f"requires 3MF's {name} extension, which cannot be read. Export it as a plain mesh.")


class _Package:
    """Reads each model file, and counts and builds each object, only once."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive, self._names = archive, {_normal(name): name for name in archive.namelist()}
        self._models: dict[str, _Model] = {}
        self._counts: dict[tuple[str, str], tuple[int, int]] = {}
        self._built: dict[tuple[str, str], np.ndarray] = {}
        self._marks = slicers.Marks(*map(self._xml, (slicers.BAMBU_SETTINGS, slicers.PRUSA_SETTINGS)))
        self.root = self._model(self._root_path())

    def count(self, placement: _Placement, level: int = 0) -> tuple[int, int]:
        """How many triangles an object comes to, and how many meshes."""
        check_level(level)
        if (key := placement[:2]) not in self._counts:
            found = self._object(placement)
            counts = [(len(found.indices) // 3, int(bool(found.indices)))]
            counts += [self.count(component, level + 1) for component in found.components]
            self._counts[key] = sum(triangles for triangles, _ in counts), sum(meshes for _, meshes in counts)
        return self._counts[key]

    def placed(self, placement: _Placement, within: _Model) -> np.ndarray:
        """An object's triangles, in the frame and the unit of the model that places it."""
        model = self._model(placement.path)
        if (key := placement[:2]) not in self._built:
            self._built[key] = self._build(placement, model)
        linear, shift = placement.transform[:3], placement.transform[3]
        corners = self._built[key] @ (METRES[model.unit] / METRES[within.unit] * linear) + shift
        return corners[:, ::-1] if np.linalg.det(linear) < 0 else corners  # a mirror turns the faces

    def _build(self, placement: _Placement, model: _Model) -> np.ndarray:
        found = self._object(placement)
        if not found.is_part:
            return _joined([])
        vertices, indices = np.array(found.coordinates).reshape(-1, 3), np.array(found.indices)
        mesh = triangulated(vertices, indices, np.full(len(indices) // 3, 3))
        components = [(each.number, self.placed(each, model)) for each in found.components]
        if model is not self.root:
            return _joined([mesh, *(corners for _, corners in components)])
        material, negative = self._marks.sorted(placement.number, mesh, components)
        return slicers.subtracted(material, negative) if negative else _joined(material)

    def _object(self, placement: _Placement) -> _Object:
        objects = self._model(placement.path).objects
        if placement.number not in objects:
            raise InputError(f"places an object {placement.number} that it does not hold. Export it again.")
        return objects[placement.number]

    def _model(self, path: str) -> _Model:
        if path not in self._models:
            if path not in self._names:
                raise InputError(f"names a model {path} that it does not hold. Export it again.")
            with self._archive.open(self._names[path]) as file:
                self._models[path] = _Model(path, file)
        return self._models[path]

    def _root_path(self) -> str:
        for relationship in self._xml("_rels/.rels"):
            if relationship.get("Type", "").endswith("/3dmodel"):
                return _normal(relationship.get("Target", ""))
        return min((path for path in self._names if path.endswith(".model")), key=len, default="3d/3dmodel.model")

    def _xml(self, path: str) -> ElementTree.Element:
        """An empty element if the package has no such file."""
        return ElementTree.fromstring(self._archive.read(self._names[path]) if path in self._names else "<none/>")


def _normal(path: str) -> str:
    """Names within a package are addresses, and ignore the letter case."""
    return unquote(path).lstrip("/").lower()


def _joined(meshes: list[np.ndarray]) -> np.ndarray:
    return np.concatenate([np.empty((0, 3, 3)), *meshes])
