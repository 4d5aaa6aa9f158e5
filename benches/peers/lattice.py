"""lbmpy's solution of the shear layer, from a consistent start, vectorised and threaded.

A request is a line "CELLS STEPS COLLISION PRECISION PATTERN FILE". The reply is the seconds of the
steps to t = 1, and FILE gets u and then v at the cell centres, as doubles.

Usage: lattice.py THREADS
"""

import functools
import itertools
import sys
import time
from collections.abc import Callable
from typing import Any

import lbmpy
import numpy as np
import pystencils
import sympy
from lbmpy.advanced_streaming import get_timesteps
from lbmpy.advanced_streaming.communication import get_communication_slices
from lbmpy.advanced_streaming.utility import AccessPdfValues, numeric_index, numeric_offsets
from numpy.typing import NDArray

Array = NDArray[np.floating[Any]]

VISCOSITY = 1e-4
STENCIL = lbmpy.LBStencil("D2Q9")
COLLISIONS = {
    "srt": {"method": lbmpy.Method.SRT},
    "trt": {"method": lbmpy.Method.TRT},
    "mrt": {"method": lbmpy.Method.MRT},
    "central": {"method": lbmpy.Method.CENTRAL_MOMENT, "compressible": True},
    "cumulant": {"method": lbmpy.Method.CUMULANT, "compressible": True},
}


@functools.cache
def kernels(collision: str, precision: str, pattern: str, threads: int) -> dict[Any, Any]:
    """One for each kind of step. They serve any grid and relaxation rate."""
    source, target = pystencils.fields(f"source(9), target(9): {precision}[2D]", layout="fzyx")
    config = pystencils.CreateKernelConfig(
        target=pystencils.Target.auto_cpu(), default_dtype=precision
    )
    config.cpu.openmp.enable = True
    config.cpu.openmp.num_threads = threads
    config.cpu.vectorize.enable = True
    config.cpu.vectorize.assume_aligned = True
    config.cpu.vectorize.assume_inner_stride_one = True
    optimisation = lbmpy.LBMOptimisation(
        symbolic_field=source,
        symbolic_temporary_field=target if pattern == "pull" else None,
        cse_global=True,
    )
    return {
        timestep: lbmpy.create_lb_function(
            lbm_config=lbmpy.LBMConfig(
                stencil=STENCIL,
                relaxation_rate=sympy.Symbol("omega"),
                streaming_pattern=pattern,
                timestep=timestep,
                **COLLISIONS[collision],
            ),
            lbm_optimisation=optimisation,
            config=config,
        )
        for timestep in get_timesteps(pattern)
    }


def first_populations(cells: int, speed: float, omega: float, method: Any) -> list[Array]:
    """After a collision, as departures from rest: with the pressure and the stress of the flow."""
    x, y = np.meshgrid(*[(np.arange(cells) + 0.5) / cells] * 2, indexing="ij")
    u = speed * np.tanh(80.0 * (0.25 - np.abs(y - 0.5)))
    v = speed * 0.05 * np.sin(2.0 * np.pi * (x + 0.25))
    k = np.meshgrid(*[2.0 * np.pi * np.fft.fftfreq(cells)] * 2, indexing="ij")
    u_y, v_x = (np.fft.ifft2(1j * k[a] * np.fft.fft2(part)).real for a, part in ((1, u), (0, v)))
    squares = k[0] ** 2 + k[1] ** 2
    squares[0, 0] = np.inf
    density = 3.0 * np.fft.ifft2(np.fft.fft2(2.0 * u_y * v_x) / squares).real
    mass = 1.0 + density * method.conserved_quantity_computation.compressible
    populations = []
    for weight, (cx, cy) in zip(method.weights, STENCIL, strict=True):
        along = cx * u + cy * v
        motion = 3.0 * along + 4.5 * along**2 - 1.5 * (u**2 + v**2)
        stress = 3.0 * (1.0 - 1.0 / omega) * cx * cy * (u_y + v_x)
        populations.append(float(weight) * (density + mass * motion + stress))
    return populations


def written(array: Array, pattern: str, timestep: Any) -> list[Array]:
    """Where a step of this kind leaves each population."""
    views = []
    for access in AccessPdfValues(STENCIL, pattern, timestep, "out").accs:
        x, y = (slice(1 + by, len(array) - 1 + by) for by in numeric_offsets(access))
        views.append(array[x, y, numeric_index(access)[0]])
    return views


def wrapping(array: Array, pattern: str, timestep: Any) -> Callable[[], None]:
    """lbmpy's periodic copies, with their views made once."""
    slices = get_communication_slices(STENCIL, streaming_pattern=pattern, prev_timestep=timestep)
    pairs = [(array[(*to, ...)], array[(*of, ...)]) for of, to in itertools.chain(*slices.values())]

    def wrap() -> None:
        for to, of in pairs:
            to[...] = of

    return wrap


def solve(cells: int, steps: int, setting: list[str], threads: int) -> tuple[float, Array]:
    collision, precision, pattern = setting
    speed, turns = cells / steps, list(kernels(collision, precision, pattern, threads).items())
    omega, method = 1.0 / (0.5 + 3.0 * VISCOSITY * speed * cells), turns[0][1].method
    data = pystencils.create_data_handling((cells, cells), default_layout="fzyx")
    for name in ("source", "target"):
        data.add_array(name, values_per_cell=9, alignment=64, dtype=precision)
        data.fill(name, 0.0, ghost_layers=True)
    first, second = data.cpu_arrays["source"], data.cpu_arrays["target"]
    # Two steps come round to the same state: with the two grids, or with the two kinds.
    if pattern == "pull":
        grids = [({"source": first, "target": second}, second)]
        grids.append(({"source": second, "target": first}, first))
    else:
        grids = [({"source": first}, first)] * 2
    cycle = [
        (functools.partial(kernel, omega=omega, **arrays), wrapping(result, pattern, timestep))
        for (timestep, kernel), (arrays, result) in zip(turns * 2, grids, strict=False)
    ]
    views = written(first, pattern, turns[-1][0])
    for view, values in zip(views, first_populations(cells, speed, omega, method), strict=True):
        view[...] = values
    cycle[1][1]()

    started = time.perf_counter()
    for collide, wrap in cycle * (steps // 2):
        collide()
        wrap()
    seconds = time.perf_counter() - started

    populations = np.array(views, dtype=np.float64)
    mass = 1.0 + populations.sum(axis=0) * method.conserved_quantity_computation.compressible
    return seconds, np.einsum("qa,qxy->ayx", np.array(list(STENCIL)), populations / mass) / speed


def main() -> None:
    for line in sys.stdin:
        cells, steps, *setting, path = line.rstrip("\n").split(maxsplit=5)
        if int(steps) % 2:
            raise ValueError("the number of steps must be even")
        with np.errstate(all="ignore"):
            seconds, velocity = solve(int(cells), int(steps), setting, int(sys.argv[1]))
        velocity.tofile(path)
        print(seconds, flush=True)


if __name__ == "__main__":
    main()
