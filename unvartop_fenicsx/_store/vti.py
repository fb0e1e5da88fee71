"""The layout of a step's file: VTK ImageData whose arrays are appended raw, so that ranks can seek into it."""

import math
from collections.abc import Mapping, Sequence

TAIL = b"\n</AppendedData>\n</VTKFile>\n"
DTYPE = "<f8"


def array_shape(name: str, cells: Sequence[int], components: int) -> tuple[int, ...]:
    """The array's shape in the file: [z,] y, x, component. χ lives on cells and all else on nodes."""
    return (*(n + (name != "chi") for n in reversed(cells)), components)


def layout(
    cells: Sequence[int], size: Sequence[float], origin: Sequence[float], components: Mapping[str, int]
) -> tuple[dict[int, bytes], dict[str, int], int]:
    """Lay out the arrays named in `components`.

    Returns the pieces of framing by their offset in the file, each array's offset, and the file's size.
    """
    lengths = {name: 8 * math.prod(array_shape(name, cells, n)) for name, n in components.items()}
    starts, end = {}, 0
    for name, length in lengths.items():
        starts[name] = end
        end += 8 + length

    def tags(on_cells: bool) -> str:
        return "".join(
            f'<DataArray type="Float64" Name="{name}" NumberOfComponents="{n}" format="appended" '
            f'offset="{starts[name]}"/>\n'
            for name, n in components.items()
            if (name == "chi") == on_cells
        )

    extent = " ".join(f"0 {n}" for n in (*cells, 0)[:3])
    spacing = " ".join(repr(h) for h in (*(length / n for length, n in zip(size, cells)), 1.0)[:3])
    corner = " ".join(map(repr, (*origin, 0.0)[:3]))
    head = (
        '<?xml version="1.0"?>\n'
        '<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" header_type="UInt64">\n'
        f'<ImageData WholeExtent="{extent}" Origin="{corner}" Spacing="{spacing}">\n<Piece Extent="{extent}">\n'
        f'<PointData Scalars="psi">\n{tags(False)}</PointData>\n<CellData>\n{tags(True)}</CellData>\n'
        '</Piece>\n</ImageData>\n<AppendedData encoding="raw">\n_'
    ).encode()
    framing = {0: head, len(head) + end: TAIL}
    framing |= {len(head) + starts[name]: length.to_bytes(8, "little") for name, length in lengths.items()}
    offsets = {name: len(head) + start + 8 for name, start in starts.items()}
    return framing, offsets, len(head) + end + len(TAIL)
