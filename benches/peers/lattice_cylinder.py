"""lbmpy's solution of Schäfer and Turek's case 2D-2, with Bouzidi's interpolated bounce-back.

A request is a line "ROWS SPEED COLLISION PRECISION PATTERN": the cells across the channel, and the
mean inflow in lattice units. The reply is the seconds of the steps to t = 8, and the largest
coefficients of drag and lift after t = 7.

Usage: lattice_cylinder.py THREADS
"""

import functools
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pystencils
from lattice import STENCIL, kernels
from lbmpy.boundaries import UBB, FixedDensity, NoSlip, NoSlipLinearBouzidi
from lbmpy.boundaries.boundaryhandling import create_lattice_boltzmann_boundary_kernel
from numpy.typing import NDArray
from pystencils.boundaries.createindexlist import numpy_data_type_for_boundary_object

Records = NDArray[Any]

LENGTH, HEIGHT, CENTER, RADIUS, VISCOSITY = 2.2, 0.41, 0.2, 0.05, 1e-3
WATCH, END = 7.0, 8.0
# A sudden start would ring to the end.
RAMP = 1.0
# The pairs of steps between looks at the force and changes of the inflow.
STRIDE = 4


def rules(precision: str) -> dict[str, Any]:
    """The links' own data are filled in by `find_links`, and not by callbacks."""
    return {
        "wall": NoSlip(),
        "inflow": UBB(print, dim=2, data_type=precision),
        "outflow": FixedDensity(1.0),
        "cylinder": NoSlipLinearBouzidi(None, print, precision, calculate_force_on_boundary=True),
    }


@functools.cache
def boundary_kernels(collision: str, precision: str, pattern: str, threads: int) -> dict[Any, Any]:
    """By the kind of step before, and by name."""
    source = pystencils.fields(f"source(9): {precision}[2D]", layout="fzyx")
    found: dict[Any, Any] = {}
    for timestep, kernel in kernels(collision, precision, pattern, threads).items():
        for name, rule in rules(precision).items():
            links = pystencils.Field.create_generic(
                "links",
                spatial_dimensions=1,
                field_type=pystencils.FieldType.INDEXED,
                dtype=numpy_data_type_for_boundary_object(rule, 2),
            )
            found[timestep, name] = create_lattice_boltzmann_boundary_kernel(
                source, links, kernel.method, rule, timestep, pattern, default_dtype=precision
            ).compile()
    return found


def find_links(cells: tuple[int, int], precision: str) -> dict[str, Records]:
    """From each cell of the fluid to each of a boundary. The inflow's mean is one."""
    width = HEIGHT / cells[1]
    i, j, way = np.meshgrid(*(1 + np.arange(n) for n in (*cells, 8)), indexing="ij")
    cx, cy = np.array(list(STENCIL))[way].transpose(3, 0, 1, 2)
    x, y = (i - 0.5) * width - CENTER, (j - 0.5) * width - CENTER
    is_wall = (j + cy < 1) | (j + cy > cells[1])
    chosen = {
        "wall": is_wall,
        "inflow": ~is_wall & (i + cx < 1),
        "outflow": ~is_wall & (i + cx > cells[0]),
        "cylinder": (np.hypot(x, y) > RADIUS)
        & (np.hypot(x + cx * width, y + cy * width) <= RADIUS),
    }
    along, square, height = x * cx + y * cy, cx**2 + cy**2, (j - 0.5 + 0.5 * cy) / cells[1]
    root = np.sqrt(np.abs(along**2 - square * (x**2 + y**2 - RADIUS**2)))
    columns = {"x": i, "y": j, "dir": way, "q": (-along - root) / (square * width)}
    columns |= {"vel_0": 6.0 * height * (1.0 - height), "vel_1": 0.0 * height}
    links = {}
    for name, rule in rules(precision).items():
        records = np.zeros(chosen[name].sum(), numpy_data_type_for_boundary_object(rule, 2))
        for column in records.dtype.names or ():
            records[column] = columns[column][chosen[name]]
        links[name] = records
    return links


def two_steps(
    cells: tuple[int, int], omega: float, setting: tuple[str, str, str, int], force: Records
) -> tuple[list[Callable[[], None]], Records]:
    """Their calls, and the links of the inflow."""
    _, precision, pattern, _ = setting
    data = pystencils.create_data_handling(cells, default_layout="fzyx")
    for name in ("source", "target"):
        data.add_array(name, values_per_cell=9, alignment=64, dtype=precision)
        data.fill(name, 0.0, ghost_layers=True)
    first, second = data.cpu_arrays["source"], data.cpu_arrays["target"]
    grids = [(first, second), (second, first)] if pattern == "pull" else [(first, first)] * 2
    links, calls = find_links(cells, precision), list[Callable[[], None]]()
    for (timestep, collide), (old, new) in zip(
        2 * [*kernels(*setting).items()], grids, strict=False
    ):
        calls.append(functools.partial(collide, omega=omega, source=old, target=new))
        for name, records in links.items():
            bound = boundary_kernels(*setting)[timestep, name]
            calls.append(functools.partial(bound, source=new, links=records, force_vector=force))
    return calls, links["inflow"]


def solve(rows: int, speed: float, setting: tuple[str, str, str, int]) -> list[float]:
    width = HEIGHT / rows
    cells, dt, precision = (round(LENGTH / width), rows), speed * width, setting[1]
    omega = 1.0 / (0.5 + 3.0 * VISCOSITY * dt / width**2)
    parts = np.dtype([("F_0", precision), ("F_1", precision)], align=True)
    force = np.zeros(len(find_links(cells, precision)["cylinder"]), parts)
    calls, inflow = two_steps(cells, omega, setting, force)
    profile, forces = speed * inflow["vel_0"], []

    started = time.perf_counter()
    for now in np.arange(0.0, END, 2 * STRIDE * dt):
        if now < 1.1 * RAMP:
            inflow["vel_0"] = profile * np.sin(0.5 * np.pi * min(now / RAMP, 1.0)) ** 2
        for call in STRIDE * calls:
            call()
        if now > WATCH:
            forces.append(force.view(precision).reshape(-1, 2).sum(axis=0))
    seconds = time.perf_counter() - started
    return [seconds, *np.max(forces, axis=0) * width / (RADIUS * speed**2)]


def main() -> None:
    for line in sys.stdin:
        rows, speed, collision, precision, pattern = line.split()
        setting = (collision, precision, pattern, int(sys.argv[1]))
        with np.errstate(all="ignore"):
            print(*solve(int(rows), float(speed), setting), flush=True)


if __name__ == "__main__":
    main()
