# `make install` builds .venv from this file. With conda, from the root of the repository:
#   conda env create -f environment.yml && conda activate unvartop
name: unvartop
channels:
  - conda-forge
dependencies:
  - python>=3.12
  - fenics-dolfinx=0.11
  - petsc * real_*
  - petsc4py
  - slepc4py
  - mpich
  - mpi4py
  - c-compiler
  - numpy>=2.0.1
  - scipy
  - pip
  # pip brings the rest, within the bounds in pyproject.toml.
  - pip:
      - --editable .
