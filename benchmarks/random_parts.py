"""Random 3D parts with bores and keep-ins: how many get a clean surface, are verified, and give a STEP solid.

python benchmarks/random_parts.py --jobs 2        about ten minutes
"""

import contextlib
import io
import tempfile
import time
import warnings
from pathlib import Path

import unvartop_fenicsx as uv

import numpy as np
import pyvista
from common import sweep


def drawn(seed):
    """A block or a drum on a wall or on two bolts, with a loaded bore at any angle, and perhaps a notch."""
    random = np.random.default_rng(seed)
    size, cell = random.uniform((50, 16, 26), (80, 30, 44)), random.uniform(1.7, 2.4)
    space = uv.Box((0, 0, 0), size)
    if random.random() < 0.25:
        space &= uv.Cylinder(size * (-0.1, 0.5, 0.5), size * (1.1, 0.5, 0.5), 0.53 * size[2])

    def bore(centre, radius, tilt=0.0):
        axis = np.array([0, np.cos(tilt), np.sin(tilt)])
        reach = size[1] * axis
        ring = uv.Cylinder(centre - (half := random.uniform(0.2, 0.6) * reach), centre + half, radius + 1.6 * cell)
        return uv.Cylinder(centre - reach, centre + reach, radius), ring

    pin, ring = bore(size * (0.83, 0.5, random.uniform(0.4, 0.6)), random.uniform(3, 4.5), random.choice([0, 0.2]))
    void, solid, supports = pin, ring, [uv.Support("xmin")]
    if random.random() < 0.6:
        bolts, rings = zip(*(bore(size * (0.13, 0.5, height), random.uniform(2.2, 3)) for height in (0.27, 0.73)))
        void, solid, supports = (
            void | bolts[0] | bolts[1],
            solid | rings[0] | rings[1],
            [uv.Support(bolts[0] | bolts[1])],
        )
    notch = size * (random.uniform(0.4, 0.55), random.random(), random.choice([0, 1]))
    void |= [uv.Ball(notch, 0.3 * size[2]), uv.Box(notch - 0.17 * size, notch + 0.23 * size), pin][random.integers(3)]
    load = random.choice([uv.Force, uv.Bearing])
    forces = random.normal(size=(random.integers(1, 3), 3)) * (1000, 200 * (load is uv.Force), 1000)
    cases = [uv.LoadCase([load(pin, force)]) for force in forces]
    stated = {"space": space, "void": void, "solid": solid, "supports": supports, "loads": cases}
    problem = uv.compliance(uv.Grid.around(space, cell), uv.Elastic(70e3, 0.33, density=2.7e-9), **stated)
    return problem, uv.Goal(fraction=random.uniform(0.28, 0.45), steps=3)


def outcome(seed, keep):
    """Whether it was verified and exported, and a line about it."""
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch, contextlib.redirect_stdout(io.StringIO()):
        folder, (problem, goal), started = Path(keep or scratch, str(seed)), drawn(seed), time.perf_counter()
        with contextlib.suppress(uv.StoppedShortError):
            uv.run(problem, goal, folder, overwrite=True)
        run, seconds = uv.open_run(folder), time.perf_counter() - started
        if not (run.part and run.part.verified):
            return False, f"{seed} {run.status}: {run.part and run.part.notes}"
        try:
            uv.export(run, folder / "design.step")
        except uv.InputError as error:
            return False, f"{seed} {run.status}: {error}"
        ratio = run.part.cases[0].compliance / uv.analyze(problem, run.step(), refine=1).cases[0].compliance
        counts = f"{pyvista.read(folder / 'design.stl').n_cells} triangles, {run.part.elements} elements"
        return True, f"{seed} {run.status}: {counts}, {ratio:.2f} of the grid's compliance, {seconds:.0f} s"


if __name__ == "__main__":
    sweep(__doc__, outcome, 100, "are verified, and give a STEP solid")
