"""`uv.plot` shows the values that it is given, where they are."""

import unvartop_fenicsx as uv

import numpy as np
import pytest
import ufl
from helpers import ROOT, cantilever, holed
from matplotlib.figure import Figure


def drawn(*arguments, **settings):
    axes = Figure().subplots()
    assert uv.plot(*arguments, ax=axes, **settings) is axes
    return axes


@pytest.mark.parallel
def test_chi_is_by_cell_and_an_expression_is_at_its_gauss_points():
    problem = cantilever()
    solved = uv.evaluate(problem, holed)
    chi = drawn(solved, "chi").collections[-1].get_array()
    assert chi.shape == (12, 6) and chi.mean() == pytest.approx(1 - solved.void) and chi[5, 2] == 0
    assert drawn(solved, "chi", mirror=["xmin"]).collections[-1].get_array().tolist() == [
        *chi[::-1].tolist(),
        *chi.tolist(),
    ]
    mesh = drawn(problem.grid, ufl.SpatialCoordinate(problem.grid.mesh)[1]).collections[-1]
    centres = mesh.get_coordinates()[1:, 1:, 1] - 1 / 24
    assert np.abs(mesh.get_array() - centres).max() < 0.01


def test_a_state_is_shown_on_the_deformed_shape():
    solved = uv.evaluate(cantilever())
    mesh = drawn(solved, "state", deform=0.001).collections[-1]
    assert mesh.get_coordinates()[-1, 0, 1] == pytest.approx(-0.001 * solved.objective)
    assert mesh.get_array().max() >= solved.objective


def outline(axes):
    return axes.patches[1].get_path()


@pytest.mark.parametrize("field", [None, "state"])
def test_the_outline_moves_with_the_deformed_shape(field):
    solved = uv.evaluate(cantilever())
    assert outline(drawn(solved, field, deform=0.001)).vertices[:, 1].min() == pytest.approx(-0.001 * solved.objective)


def test_a_deformed_shape_has_a_margin_round_it():
    solved = uv.evaluate(cantilever())
    assert drawn(solved, deform=10 / solved.objective).get_ylim()[0] == pytest.approx(-10.04)


def test_the_outline_stays_out_of_a_keep_outs_corner():
    path = outline(drawn(uv.evaluate(cantilever(uv.Grid((12, 6)), void=uv.Box((4, 2), (8, 4))))))
    x, y = path.vertices.T
    assert np.hypot(x - 4, y - 2).min() < 0.26


def test_a_saved_step_is_drawn_and_a_wrong_field_is_named():
    step = uv.open_run(ROOT / "tests/data/format-1").step(1)
    assert "step 1" in drawn(step, "psi").get_title()
    with pytest.raises(uv.InputError, match="takes psi, chi, state, displacement"):
        drawn(step, "xi")


def test_3d_fields_are_rendered():
    solved = uv.evaluate(cantilever(uv.Grid((8, 4, 4))), lambda x: 1.7 - np.abs(x[2] - 2))
    pictures = [drawn(solved, field, deform=True).images[0].get_array() for field in (None, "chi", "xi", "state")]
    assert len({picture.tobytes() for picture in pictures}) == 4
