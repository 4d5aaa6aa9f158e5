"""OpenFOAM's solution of Schäfer and Turek's case 2D-2, on a mesh that fits the cylinder.

A request is a line "CELLS STEPS SCHEME SOLVER RANKS", with the cells on a quarter of the cylinder
and the steps in a unit of time. The reply is the seconds of the steps to t = 8, and the largest
coefficients of drag and lift after t = 7.

Usage: foam_cylinder.py FOLDER
"""

import math
import sys
from functools import partial
from pathlib import Path

import foam

LENGTH, HEIGHT, CENTER, RADIUS = 2.2, 0.41, 0.2, 0.05
WATCH, END = 7.0, 8.0
SOLVERS = {"gamg": "GAMG; smoother DICGaussSeidel", "pcg": "PCG; preconditioner DIC"}


def mesh(cells: int) -> str:
    """Four blocks around the cylinder out to a square, and eight around that."""
    xs, ys = [0.0, 0.1, 0.3, LENGTH], [0.0, 0.1, 0.3, HEIGHT]
    square = [5, 6, 10, 9]
    around = [
        (CENTER + RADIUS * math.cos(angle), CENTER + RADIUS * math.sin(angle))
        for angle in (math.pi * (0.25 * turn - 0.75) for turn in range(8))
    ]
    points = [(x, y) for y in ys for x in xs] + around[::2]
    top = len(points)

    def block(corners: list[int], counts: tuple[float, float], grading: str) -> str:
        both = " ".join(str(corner + lift) for lift in (0, top) for corner in corners)
        along, across = (max(2, round(cells * count)) for count in counts)
        return f"hex ({both}) ({along} {across} 1) simpleGrading ({grading} 1)"

    patch = partial(foam.patch, top=top)
    blocks, arcs = [], []
    for i, j in ((i, j) for i in range(3) for j in range(3) if (i, j) != (1, 1)):
        low, grading = 4 * j + i, f"{[1, 1, 8][i]} {[1.5, 1, 1 / 1.5][j]}"
        counts = ([0.3, 1.0, 2.5][i], [0.5, 1.0, 0.5][j])
        blocks.append(block([low, low + 1, low + 5, low + 4], counts, grading))
    surface = [(16 + k, 16 + (k + 1) % 4) for k in range(4)]
    for k, (a, b) in enumerate(surface):
        blocks.append(block([a, square[k], square[(k + 1) % 4], b], (0.8, 1.0), "5 1"))
        x, y = around[2 * k + 1]
        arcs += [f"arc {a + top * z} {b + top * z} ({x} {y} {z})" for z in (0, 1)]
    patches = [
        patch("inflow", "patch", [(4 * j, 4 * j + 4) for j in range(3)]),
        patch("outflow", "patch", [(4 * j + 3, 4 * j + 7) for j in range(3)]),
        patch("walls", "wall", [(row + i, row + i + 1) for row in (0, 12) for i in range(3)]),
        patch("cylinder", "wall", surface),
    ]
    vertices = [f"({x} {y} {z})" for z in (0, 1) for x, y in points]
    return foam.block_mesh(vertices, blocks, arcs, patches)


def files(cells: int, steps: int, scheme: str, solver: str, ranks: int) -> dict[str, str]:
    parabola = f'"vector(6*pos().y()*({HEIGHT} - pos().y())/{HEIGHT**2}, 0, 0)"'
    pressure = f"solver {SOLVERS[solver]}; tolerance 1e-4;"
    return {
        "system/blockMeshDict": mesh(cells),
        "system/controlDict": f"""startFrom startTime; startTime 0; stopAt endTime; endTime {END};
            deltaT {1 / steps}; writeControl runTime; writeInterval {END}; runTimeModifiable no;
            functions {{ forces {{ type forces; libs (forces); patches (cylinder); timeStart {WATCH};
                rho rhoInf; rhoInf 1; CofR (0 0 0); log no; }} }}""",
        "system/fvSchemes": f"ddtSchemes {{ default {scheme}; }}"
        + """
            gradSchemes { default Gauss linear; } divSchemes { default Gauss linear; }
            laplacianSchemes { default Gauss linear corrected; }
            interpolationSchemes { default linear; } snGradSchemes { default corrected; }""",
        "system/fvSolution": f"""solvers {{
                p {{ {pressure} relTol 0.1; }} pFinal {{ {pressure} relTol 0.05; }}
                U {{ solver smoothSolver; smoother symGaussSeidel; tolerance 1e-5; }} }}
            PISO {{ nCorrectors 2; }}""",
        "system/decomposeParDict": f"""numberOfSubdomains {ranks}; method simple;
            coeffs {{ n (1 {ranks} 1); }}""",
        "constant/transportProperties": "nu 0.001;",
        "0/p": """dimensions [0 2 -2 0 0 0 0]; internalField uniform 0;
            boundaryField { "(inflow|walls|cylinder)" { type zeroGradient; }
                outflow { type fixedValue; value uniform 0; } defaultFaces { type empty; } }""",
        "0/U": f"""dimensions [0 1 -1 0 0 0 0]; internalField uniform (1 0 0);
            boundaryField {{ "(walls|cylinder)" {{ type noSlip; }} outflow {{ type zeroGradient; }}
                inflow {{ type exprFixedValue; valueExpr {parabola}; value uniform (1 0 0); }}
                defaultFaces {{ type empty; }} }}""",
    }


def solve(folder: Path, cells: int, steps: int, setting: list[str]) -> list[float]:
    scheme, solver, ranks = setting[0], setting[1], int(setting[2])
    seconds = foam.solve(folder, files(cells, steps, scheme, solver, ranks), "icoFoam", ranks)
    if seconds is None:
        return [0.0, math.nan, math.nan]
    return [seconds, *foam.forces(folder).max(axis=0) / RADIUS]


def main() -> None:
    for line in sys.stdin:
        cells, steps, *setting = line.split()
        print(*solve(Path(sys.argv[1]), int(cells), int(steps), setting), flush=True)


if __name__ == "__main__":
    main()
