"""What slicers keep in a 3MF file beside the material: negative parts, which are cut out of it, and modifiers."""

from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from .._errors import InputError

BAMBU_SETTINGS = "metadata/model_settings.config"  # OrcaSlicer's too
PRUSA_SETTINGS = "metadata/slic3r_pe_model.config"
CURA_MODIFIERS = ("cura:infill_mesh", "cura:cutting_mesh", "cura:support_mesh", "cura:anti_overhang_mesh")
_MATERIAL, _NEGATIVE = ("normal_part", "ModelPart"), ("negative_part", "NegativeVolume")


class Marks:
    """Bambu Studio marks an object's components, and PrusaSlicer marks ranges of its triangles."""

    def __init__(self, bambu: Element, prusa: Element) -> None:
        self._bambu = {each.get("id"): each for each in bambu.iter("object")}
        self._prusa = {each.get("id"): each for each in prusa.iter("object")}

    def sorted(
        self, number: str, mesh: np.ndarray, components: list[tuple[str, np.ndarray]]
    ) -> tuple[list[np.ndarray], list[np.ndarray]]:
        """The triangles of an object's material, and those of its negative parts. Modifiers are in neither."""
        parts = self._volumes(number, mesh) + self._components(number, components)
        parts = [(kind, corners) for kind, corners in parts if len(corners)]
        material = [corners for kind, corners in parts if kind in _MATERIAL]
        return material, [corners for kind, corners in parts if kind in _NEGATIVE]

    def _volumes(self, number: str, mesh: np.ndarray) -> list[tuple[str, np.ndarray]]:
        parts = []
        for volume in self._prusa.get(number, Element("none")).iter("volume"):
            told = {each.get("key"): each.get("value", "") for each in volume.iter("metadata")}
            kind = told.get("volume_type", "ParameterModifier" if told.get("modifier") == "1" else "ModelPart")
            parts.append((kind, mesh[int(volume.attrib["firstid"]) : int(volume.attrib["lastid"]) + 1]))
        return parts or [("ModelPart", mesh)]

    def _components(self, number: str, components: list[tuple[str, np.ndarray]]) -> list[tuple[str, np.ndarray]]:
        marks = list(self._bambu.get(number, Element("none")).iter("part"))
        if [mark.get("id") for mark in marks] != [part for part, _ in components]:  # one mesh may serve two parts
            by_number = {mark.get("id"): mark for mark in marks}
            marks = [by_number.get(part, Element("none")) for part, _ in components]
        return [(mark.get("subtype", "normal_part"), corners) for mark, (_, corners) in zip(marks, components)]


def subtracted(material: list[np.ndarray], negative: list[np.ndarray]) -> np.ndarray:
    """The triangles of some bodies less some others."""
    from manifold3d import Error, Manifold, Mesh64, OpType

    def solid(corners: np.ndarray) -> Any:
        vertices, numbers = np.unique(corners.reshape(-1, 3), axis=0, return_inverse=True)
        body = Manifold(Mesh64(vertices, numbers.reshape(-1, 3).astype(np.uint64)))
        if body.status() != Error.NoError or body.volume() <= 0:
            raise InputError(
                "has a negative part, which cannot be cut out since a mesh is not closed. Apply it in the slicer, "
                "and export the result."
            )
        return body

    kept, removed = (Manifold.batch_boolean(list(map(solid, each)), OpType.Add) for each in (material, negative))
    mesh = (kept - removed).to_mesh64()
    return np.array(mesh.vert_properties)[:, :3][np.array(mesh.tri_verts, int)]
