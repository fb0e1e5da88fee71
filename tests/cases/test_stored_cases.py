"""The case files in tests/data stand for those that users have stored, so they must keep their meaning."""

import unvartop_fenicsx as uv
from unvartop_fenicsx._cases.case import Case

import pytest
from helpers import ROOT

FOLDER = ROOT / "tests/data/case-2"  # other tests run arm.toml, and those of case-1


def test_a_rotor_with_a_load_in_every_case():
    case = Case(FOLDER / "rotor.toml")
    goal, (belt, idle) = case.goal(), uv.analyze(case.problem(), refine=1).cases
    assert (goal.best, goal.safety_factor, goal.min_buckling, goal.limits[0].at_most) == ("mass", 2, 4, 0.1)
    assert (case.making.cyclic, case.verify) == (4, False)
    assert (belt.name, idle.name) == ("belt", "idle") and belt.moment[0] == pytest.approx(40e3, rel=0.01)


def test_a_fin_with_convection():
    case = Case(FOLDER / "fin.toml")
    (figures,) = uv.analyze(case.problem(), refine=1).cases
    area = 0.04 * 0.002
    assert figures.max_temperature == pytest.approx(20 + 2 / (500 * area) + 2 * 0.1 / (200 * area), rel=0.02)
    assert case.goal().limits[0].at_most == 120
