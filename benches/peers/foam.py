"""Writes and runs a case of OpenFOAM."""

import os
import re
import shutil
import subprocess
import time
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import NDArray


def run(folder: Path, *command: str) -> bool:
    # Debian's programs find their settings by this.
    environment = {"WM_PROJECT_DIR": "/usr/share/openfoam", **os.environ, "PWD": str(folder)}
    # In a container Open MPI would refuse, and the race would go on without two ranks.
    environment |= {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
    with (folder / "log").open("a") as log:
        ran = subprocess.run(
            command, cwd=folder, env=environment, stdout=log, stderr=log, check=False
        )
    return ran.returncode == 0


def solve(folder: Path, files: Mapping[str, str], program: str, ranks: int) -> float | None:
    """The seconds of the program alone, if it comes to its end."""
    shutil.rmtree(folder, ignore_errors=True)
    for name, text in files.items():
        path = folder / name
        kind = {"p": "volScalarField", "U": "volVectorField"}.get(path.name, "dictionary")
        path.parent.mkdir(parents=True, exist_ok=True)
        header = f"FoamFile {{ version 2.0; format ascii; class {kind}; object {path.name}; }}"
        path.write_text(f"{header}\n{text}\n")
    if not run(folder, "blockMesh") or ranks > 1 and not run(folder, "decomposePar"):
        raise RuntimeError(f"OpenFOAM made no mesh; see {folder / 'log'}")
    command = ["mpiexec", "-n", str(ranks), program, "-parallel"] if ranks > 1 else [program]
    started = time.perf_counter()
    has_ended = run(folder, *command)
    return time.perf_counter() - started if has_ended else None


def forces(folder: Path) -> NDArray[np.float64]:
    """A row for each step, with the forces along x and y."""
    table = next(folder.glob("postProcessing/forces/*/force.dat")).read_text()
    return np.loadtxt(re.sub("[()]", "", table).splitlines(), usecols=(1, 2), ndmin=2)


def patch(name: str, kind: str, edges: list[tuple[int, int]], top: int) -> str:
    """One of a flat mesh, whose upper layer of vertices starts at `top`."""
    faces = " ".join(f"({a} {b} {b + top} {a + top})" for a, b in edges)
    return f"{name} {{ type {kind}; faces ({faces}); }}"


def block_mesh(vertices: list[str], blocks: list[str], arcs: list[str], patches: list[str]) -> str:
    lists = {"vertices": vertices, "blocks": blocks, "edges": arcs, "boundary": patches}
    return "".join(f"{name} ({' '.join(entries)});\n" for name, entries in lists.items())
