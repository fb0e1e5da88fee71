"""The demos of unit cells, flow and large deflection, each solved again independently, beside its published figure.

python benchmarks/weak_forms.py [--ranks 2]
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import unvartop_fenicsx as uv

import numpy as np
from resolving import deflection, dissipation, homogenised, voxels

DEMOS = Path(__file__).resolve().parent.parent / "demos"
STRAINS = [[[1, 0], [0, 0]], [[0, 0], [0, 1]], [[0, 0.5], [0.5, 0]]]


def port(x, middle, width):
    return np.maximum(1 - (2 * (x[1] - middle) / width) ** 2, 0)


def cells(design):
    bulk, shear, auxetic = (
        homogenised(voxels(design(f"unit_cell {flag}").psi, 5), STRAINS) for flag in ("", "--shear", "--auxetic")
    )
    ((solid,),) = homogenised(voxels(design("unit_cell --cells 32 32 32").psi, 2), [np.eye(3) / 3])
    print(f"2D bulk modulus   {bulk[:2, :2].mean():.4f}, bound 0.1852")
    print(f"2D shear modulus  {shear[2, 2]:.4f}, bound 0.1515")
    print(f"Poisson's ratios  {auxetic[0, 1] / auxetic[0, 0]:.3f} and {auxetic[0, 1] / auxetic[1, 1]:.3f}, asked -0.5")
    print(f"3D bulk modulus   {solid:.4f}, bound 0.2299")


def flows(design):
    for name, size, published, inflow in (
        ("diffuser", (1, 1), 30.46, lambda x: np.where(x[0] < 1e-9, port(x, 0.5, 1), 3 * port(x, 0.5, 1 / 3))),
        ("double_pipe", (1.5, 1), 23.87, lambda x: port(x, 0.25, 1 / 6) + port(x, 0.75, 1 / 6)),
    ):
        step = design(name)
        by_chi, sharp = (dissipation(step, size, inflow, sharp) for sharp in (False, True))
        print(f"{name:17} {by_chi:.2f} by each cell's χ, {sharp:.2f} with sharp walls, published {published}")


def cantilevers(design):
    steps = (design(f"large_deflection {flag}") for flag in ("", "--small-load"))
    large, small = (deflection(voxels(step.psi, 3), 0.004) for step in steps)
    print(f"large deflection  {large:.3f}, and of the small load's design {small:.3f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ranks", type=int, default=1)
    ranks = parser.parse_args().ranks
    launcher = [Path(sys.executable).with_name("mpirun"), "-n", str(ranks)] * (ranks > 1)
    with tempfile.TemporaryDirectory() as scratch:

        def design(line):
            name, *options = line.split()
            out = tempfile.mkdtemp(dir=scratch)
            command = [*launcher, sys.executable, DEMOS / f"{name}.py", *options, "--out", out]
            subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
            return uv.open_run(out).step()

        for measure in (cells, flows, cantilevers):
            measure(design)


if __name__ == "__main__":
    main()
