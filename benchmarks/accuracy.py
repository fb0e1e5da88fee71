"""The true figures of a rod and a ring against theory, with each moved about in its grid.

python benchmarks/accuracy.py
"""

import unvartop_fenicsx as uv

import numpy as np

E, NU, SHIFTS = 200.0, 0.3, np.array([(0, 0, 0), (0.37, 0.5, 0.81), (0.9, 0.2, 0.45), (0.6, 0.75, 0.1)])
G = E / (2 + 2 * NU)


def shifted(space, shift):
    low = space.bounds[0] - shift[: space.dim]
    return uv.Grid(np.ceil(space.bounds[1] - low), origin=low)


def rod(shift):
    """Ten cells across and sixty long, clamped at one end."""
    space, root, tip = uv.Cylinder((0, 0, 0), (60, 0, 0), 5), *(uv.Box((x, -5, -5), (x, 5, 5)) for x in (0, 60))
    loads = [uv.LoadCase([uv.Force(tip, (0, 1, 0))]), uv.LoadCase([uv.Moment(tip, (1, 0, 0))])]
    problem = uv.compliance(
        shifted(space, shift), uv.Elastic(E, NU), supports=[uv.Support(root)], loads=loads, space=space
    )
    (bending, torsion), inertia = uv.analyze(problem).cases, 625 * np.pi / 4
    return {
        "Rod, sag": bending.max_displacement / (60**3 / (3 * E * inertia) + 60 / (0.886 * G * 25 * np.pi)),
        "Rod, twist": torsion.compliance / (60 / (2 * G * inertia)),
        "Rod, stress in torsion": torsion.max_stress / (3**0.5 * 5 / (2 * inertia)),
    }


def ring(shift, dim):
    """With radii of 30 and 60 cells. In 3D it is a slice of two cells."""

    def disc(radius):
        return uv.Ball((0, 0), radius) if dim == 2 else uv.Cylinder((0, 0, 0), (0, 0, 2), radius)

    space = disc(60) - disc(30)
    rollers = [uv.Support(uv.Box(*(space.bounds * (np.arange(dim) != axis))), [axis]) for axis in range(dim)]
    loads = [uv.Pressure(disc(30), 1.0)]
    problem = uv.compliance(shifted(space, shift), uv.Elastic(E, NU), supports=rollers, loads=loads, space=space)
    (case,), hoop = uv.analyze(problem).cases, 5 / 3
    return {
        f"Ring in {dim}D, displacement": case.max_displacement / (30 * (hoop + NU) / E),
        f"Ring in {dim}D, peak stress": case.max_stress / np.sqrt(hoop**2 + hoop + 1),
    }


if __name__ == "__main__":
    ratios = [rod(shift) | ring(shift, 2) | ring(shift, 3) for shift in SHIFTS]
    print("| Figure | Error |\n|---|---|")
    for name in ratios[0]:
        errors = [100 * (each[name] - 1) for each in ratios]
        print(f"| {name} | {min(errors):+.1f} to {max(errors):+.1f} % |")
