"""simpleFoam's steady flow past half a cylinder at Re 40, on a polar mesh of 200 diameters.

A request is a line "CELLS RELAXATION ITERATIONS", with the cells on a quarter of the cylinder. The
reply is the seconds, the last drag coefficient, and the iterations from which that stays within
1% of the published one.

Usage: foam_steady.py FOLDER
"""

import math
import sys
from pathlib import Path

import foam
import numpy as np

INNER, OUTER, DRAG = 0.5, 200.0, 1.4931


def mesh(cells: int) -> str:
    """Two quarters, whose cells are nearly square."""
    rings = round(cells * math.log(OUTER / INNER) / (math.pi / 2))

    def point(radius: float, eighths: int, z: int) -> str:
        angle = math.pi * eighths / 4
        return f"({radius * math.cos(angle)} {radius * math.sin(angle)} {z})"

    radii = list(enumerate((INNER, OUTER)))
    vertices = [point(r, 2 * k, z) for z in (0, 1) for k in range(3) for _, r in radii]
    arcs = [
        f"arc {6 * z + 2 * k + i} {6 * z + 2 * k + i + 2} {point(r, 2 * k + 1, z)}"
        for z in (0, 1)
        for k in range(2)
        for i, r in radii
    ]
    blocks = [
        f"hex ({' '.join(str(first + i) for i in (0, 1, 3, 2, 6, 7, 9, 8))}) ({rings} {cells} 1) "
        f"simpleGrading ({(OUTER / INNER) ** (1 - 1 / rings)} 1 1)"
        for first in (0, 2)
    ]
    patches = [
        foam.patch("outflow", "patch", [(1, 3)], 6),
        foam.patch("inflow", "patch", [(3, 5)], 6),
        foam.patch("axis", "symmetry", [(0, 1), (4, 5)], 6),
        foam.patch("cylinder", "wall", [(0, 2), (2, 4)], 6),
    ]
    return foam.block_mesh(vertices, blocks, arcs, patches)


def files(cells: int, relaxation: float, iterations: int) -> dict[str, str]:
    others = "axis { type symmetry; } defaultFaces { type empty; }"
    return {
        "system/blockMeshDict": mesh(cells),
        "system/controlDict": f"""startFrom startTime; startTime 0; stopAt endTime;
            endTime {iterations}; deltaT 1; writeControl timeStep; writeInterval {iterations};
            runTimeModifiable no; functions {{ forces {{ type forces; libs (forces);
                patches (cylinder); rho rhoInf; rhoInf 1; CofR (0 0 0); log no; }} }}""",
        "system/fvSchemes": """ddtSchemes { default steadyState; }
            gradSchemes { default Gauss linear; }
            divSchemes { default Gauss linear; div(phi,U) bounded Gauss linearUpwind grad(U); }
            laplacianSchemes { default Gauss linear uncorrected; }
            interpolationSchemes { default linear; } snGradSchemes { default uncorrected; }""",
        "system/fvSolution": f"""solvers {{
                p {{ solver GAMG; smoother GaussSeidel; tolerance 1e-8; relTol 0.1; }}
                U {{ solver smoothSolver; smoother symGaussSeidel; tolerance 1e-8; relTol 0.1; }} }}
            SIMPLE {{ consistent yes; }} relaxationFactors {{ equations {{ U {relaxation}; }} }}""",
        "constant/transportProperties": "transportModel Newtonian; nu 0.025;",
        "constant/turbulenceProperties": "simulationType laminar;",
        "0/p": f"""dimensions [0 2 -2 0 0 0 0]; internalField uniform 0;
            boundaryField {{ "(inflow|cylinder)" {{ type zeroGradient; }}
                outflow {{ type fixedValue; value uniform 0; }} {others} }}""",
        "0/U": f"""dimensions [0 1 -1 0 0 0 0]; internalField uniform (1 0 0);
            boundaryField {{ cylinder {{ type noSlip; }} outflow {{ type zeroGradient; }}
                inflow {{ type fixedValue; value uniform (1 0 0); }} {others} }}""",
    }


def solve(folder: Path, cells: int, relaxation: float, iterations: int) -> list[float]:
    seconds = foam.solve(folder, files(cells, relaxation, iterations), "simpleFoam", 1)
    if seconds is None:
        return [math.nan] * 3
    drags = 2 * foam.forces(folder)[:, 0] / INNER
    wrong = np.flatnonzero(~(np.abs(drags / DRAG - 1) <= 0.01))
    return [seconds, drags[-1], wrong.max(initial=-1) + 2]


def main() -> None:
    for line in sys.stdin:
        cells, relaxation, iterations = line.split()
        print(*solve(Path(sys.argv[1]), int(cells), float(relaxation), int(iterations)), flush=True)


if __name__ == "__main__":
    main()
