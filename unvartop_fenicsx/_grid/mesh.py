"""The DOLFINx mesh of a grid. This is the one place that uses DOLFINx's low-level constructors.

We know who owns every cell and node, so no partitioner or graph is needed, and the mesh's cells keep the order
of a block array.
"""

import math
from collections.abc import Sequence

import basix.ufl
import dolfinx
import numpy as np
import ufl
from dolfinx.common import IndexMap

from .block import Block


def block_mesh(block: Block, total: Sequence[int], x: np.ndarray) -> dolfinx.mesh.Mesh:
    """The mesh whose nodes are at `x`, of shape (3, number of nodes in the block). Collective."""
    comm, cell = block.comm, "quadrilateral" if block.dim == 2 else "hexahedron"
    numbers = block.numbering(block.nodes).ravel()
    owners = block.from_owners(np.full(block.nodes, comm.rank, np.int32)).ravel()
    ghosts = np.flatnonzero(owners != comm.rank)
    order = np.concatenate([np.flatnonzero(owners == comm.rank), ghosts])
    local = np.empty(order.size, np.int32)
    local[order] = np.arange(order.size)
    cells = np.stack(list(block.corners(local.reshape(block.nodes))), axis=-1).reshape(-1, 2**block.dim)

    node_map = IndexMap(comm, order.size - ghosts.size, numbers[ghosts], owners[ghosts], 1)
    topology = dolfinx.cpp.mesh.Topology(
        dolfinx.mesh.to_type(cell),
        node_map,
        IndexMap(comm, math.prod(block.cells)),
        dolfinx.cpp.graph.AdjacencyList_int32(cells),
        np.ravel_multi_index(np.ix_(*(index[:-1] for index in block.indices)), total).ravel(),
    )
    element = basix.ufl.element("Lagrange", cell, 1, shape=(block.dim,))
    geometry = dolfinx.mesh.create_geometry(
        node_map,
        cells,
        dolfinx.fem.coordinate_element(element.basix_element),
        np.ascontiguousarray(x[: block.dim, order].T),
        numbers[order],
    )
    inner = dolfinx.cpp.mesh.Mesh_float64(comm, topology, geometry._cpp_object)  # noqa: SLF001
    return dolfinx.mesh.Mesh(inner, ufl.Mesh(element))
