"""One cell of a periodic material: the highest bulk modulus, the highest shear modulus, or a negative Poisson's ratio.

    Cᵢⱼ = 1/|Y| ∫ g(χ) σ(eᵢ + ε(uᵢ)) : (eⱼ + ε(uⱼ)) dx
    where uᵢ is periodic, and  ∫ g(χ) σ(eᵢ + ε(uᵢ)) : ε(v) dx = 0  for all periodic v

Each eᵢ is a unit strain, and C is the homogenised tensor. For E = 1, ν = 0.3 and half material, Hashin and Shtrikman's
bound on the bulk modulus is 0.1852 in plane stress, and 0.2299 in 3D. A 2D shear modulus is at most 0.1515.
For a 3D cell, give three numbers, as in --cells 32 32 32.
"""

import unvartop_fenicsx as uv

import numpy as np


def problem(options):
    dim = len(options.cells)

    def bulk(C):
        return -C[:dim, :dim].mean()

    def shear(C):
        return -np.diag(C)[dim:].mean()

    def auxetic(C):
        """The misfit of Poisson's ratio for each pair of axes. A floppy cell could meet it, so stiffness counts too."""
        S = np.linalg.inv(C[:dim, :dim])
        ratios = -(S / np.diag(S))[~np.eye(dim, dtype=bool)]
        return np.mean((ratios + 0.5) ** 2) - 0.02 * np.log(np.diag(C)[:dim]).mean()

    material = uv.Elastic(young=1.0, poisson=0.3, plane_strain=options.plane_strain)
    cost = auxetic if options.auxetic else shear if options.shear else bulk
    return uv.unit_cell(uv.Grid(options.cells, size=[1.0] * dim), material, cost)


flags = {"shear": "the highest shear modulus", "auxetic": "a Poisson's ratio of −0.5"}
demo = uv.Demo(problem, cells=(60, 60), void=0.5, steps=3, tau=1.75, flags=flags, any_dimension=True)

if __name__ == "__main__":
    demo.main()
