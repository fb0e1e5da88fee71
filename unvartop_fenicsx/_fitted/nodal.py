"""A fitted mesh with its supports and loads on its nodes, as other solvers take them. All is collective."""

from typing import Any

import numpy as np
from scipy import sparse

from .._joints.convection import Convection
from .._problem.warming import TemperatureChange
from .loads import carried_masses, links_of
from .points import Points
from .stating import Stated
from .supports import Springs, rigid


def nodal_model(stated: Stated) -> dict[str, Any]:
    """Arrays by name. docs/run-folder.md describes them."""
    mesh, problem = stated.mesh, stated.places.model.stated
    films = {id(its): each for each, its in zip(problem.supports, stated.supports) if isinstance(each, Convection)}
    springs = [each for each in stated.all_springs if each.points and id(each) not in films]
    is_rigid = [each.stiffness.max() > 0.1 * rigid(stated.places) for each in springs]
    warming = [
        sum(load.degrees for load in case.loads if isinstance(load, TemperatureChange)) for case in problem.cases
    ]
    masses = carried_masses(stated.places)
    spread = [each.mass * _shares(points).T @ points.shares for each, points in masses if each.through is None]
    remote = [(each, points) for each, points in masses if each.through is not None]
    return {
        "nodes": mesh.nodes,
        "cells": mesh.cells_in_usual_order.astype(np.int32),
        "held": _rows([each for each, stiff in zip(springs, is_rigid) if stiff], stated, is_rigid=True),
        "springs": _rows([each for each, stiff in zip(springs, is_rigid) if not stiff], stated, is_rigid=False),
        "films": np.vstack(
            [
                np.zeros((0, 4)),
                *(_film(films[id(each)], each.points, stated) for each in stated.supports if id(each) in films),
            ]
        ),
        "forces": np.array(
            [forces - stated.thermal_forces(case) for case, forces in enumerate(stated.forces)], np.float32
        ),
        "warming": np.array(warming),
        "masses": sum(spread, np.zeros(len(mesh.nodes))),
        "remote_masses": np.array([[each.mass, *(each.through or ())] for each, _ in remote]),
        "links": np.array([links_of(points, each.through or ()) for each, points in remote], np.float32),
    }


def _rows(springs: list[Springs], stated: Stated, is_rigid: bool) -> np.ndarray:
    """For each direction that is held at each node: the node, the stiffness, the ground's value, and the direction."""
    count, size = stated.zero.shape
    matrices, pulls = np.zeros((count, size, size)), np.zeros((count, size))
    for each in springs:
        shares = _shares(each.points)
        if is_rigid:  # every node of a facet counts, and every support alike
            shares = shares * shares
            shares = shares * (shares > 1e-12) / np.maximum(shares.sum(axis=0), 1e-300)
        matrices += (shares.T @ each.stiffness.reshape(len(each.points), -1)).reshape(matrices.shape)
        pulls += shares.T @ np.einsum("pij,pj->pi", each.stiffness, each.values)
    nodes = np.flatnonzero(matrices.any(axis=(1, 2)))
    sizes, axes = np.linalg.eigh(matrices[nodes])
    node, which = np.nonzero(sizes > np.maximum(1e-3 * sizes[:, -1:], 1e-7 * sizes.max(initial=0)))
    directions, sizes = axes[node, :, which], sizes[node, which]
    return np.column_stack([nodes[node], sizes, (directions * pulls[nodes[node]]).sum(axis=1) / sizes, directions])


def _shares(points: Points) -> sparse.csr_array:
    """[point, node]. A point that is not on a facet goes to its nearest node."""
    inside = np.flatnonzero(points.facets < 0)
    nearest = np.ravel(points.shapes[inside].argmax(axis=1)) if len(inside) else inside
    moved = sparse.csr_array((np.ones(len(inside)), (inside, nearest)), points.shapes.shape)
    return sparse.csr_array(points.shapes * (points.facets >= 0)[:, None] + moved)


def _film(film: Convection, points: Points, stated: Stated) -> np.ndarray:
    """For each facet: its cell, the corner of that which is across from it, the temperature, and the coefficient."""
    mesh, surface, facets = stated.mesh, stated.places.surface, np.unique(points.facets)
    covered = np.bincount(points.facets, points.amounts)[facets] / np.bincount(surface.facets, surface.amounts)[facets]
    return np.column_stack(
        [mesh.owners[facets], mesh.sides[facets], 0 * covered + film.temperature, film.coefficient * covered]
    )
