"""peclet-flow's Stokes flow through a simple cubic array of spheres.

A request is a line "SOLID CELLS STEP STEPS", with the step in viscous times of the box. The reply
is the seconds, the start included, and Zick and Homsy's drag factor after those steps.
"""

import math
import sys
import time

import numpy as np
from peclet import flow

VISCOSITY, FORCE = 0.1, 1e-3


def solve(solid: float, cells: int, step: float, steps: int) -> tuple[float, float]:
    started = time.perf_counter()
    radius = (0.75 * solid / math.pi) ** (1 / 3) * cells
    line = np.arange(cells) + 0.5 - cells / 2
    x, y, z = np.meshgrid(line, line, line, indexing="ij")
    solver = flow.Solver(cells, cells, cells)
    solver.set_rho(1.0)
    solver.set_mu(VISCOSITY)
    solver.set_dt(step * cells**2 / VISCOSITY)
    solver.set_body_force((FORCE, 0, 0))
    solver.set_advection(False)
    solver.set_pressure_multigrid(True, levels=max(2, int(math.log2(cells)) - 1))
    solver.set_pressure_pcg(True, 200, 1e-4)
    distances = np.asfortranarray(np.sqrt(x * x + y * y + z * z) - radius)
    solver.set_solid(distances, cutcell_pressure=True)
    for _ in range(steps):
        solver.step()
    speed = float(solver.get_u().mean())
    drag = FORCE * cells**3 / (6 * math.pi * VISCOSITY * radius * speed)
    return time.perf_counter() - started, drag


def main() -> None:
    for line in sys.stdin:
        solid, cells, step, steps = line.split()
        print(*solve(float(solid), int(cells), float(step), int(steps)), flush=True)


if __name__ == "__main__":
    main()
