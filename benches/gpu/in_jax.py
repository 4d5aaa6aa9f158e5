"""The vortex by jax-cfd, and by a pseudo-spectral code. Both run on JAX's first device."""

import functools
import math
import time
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from vortex import VISCOSITY, Outcome, initial

jax.config.update("jax_enable_x64", True)


def march(step: Callable[[Any], Any], start: Any, steps: int) -> tuple[Any, Callable[[], float]]:
    """The last state, and what times the steps once they are compiled."""
    advance = jax.jit(lambda state: jax.lax.fori_loop(0, steps, lambda _, now: step(now), state))

    def seconds() -> float:
        started = time.perf_counter()
        jax.block_until_ready(advance(start))
        return time.perf_counter() - started

    return advance(start), seconds


def steps_for(cells: int, end: float, courant: float) -> int:
    return math.ceil(end * cells / (2 * np.pi * courant))


def spectral(cells: int, end: float, courant: float, kind: type = np.float32) -> Outcome:
    """The rotational form, the 2/3 rule and RK4: nine real transforms a stage."""
    steps = steps_for(cells, end, courant)
    lines = [np.fft.fftfreq(cells, 1 / cells)] * 2 + [np.fft.rfftfreq(cells, 1 / cells)]
    k = [jnp.asarray(line, kind) for line in np.meshgrid(*lines, indexing="ij", sparse=True)]
    forward = functools.partial(jnp.fft.rfftn, axes=(1, 2, 3))
    back = functools.partial(jnp.fft.irfftn, s=(cells,) * 3, axes=(1, 2, 3))

    def cross(a: Any, b: Any) -> Any:
        return jnp.stack([a[i - 2] * b[i - 1] - a[i - 1] * b[i - 2] for i in range(3)])

    def rate(modes: Any) -> Any:
        square = k[0] ** 2 + k[1] ** 2 + k[2] ** 2
        kept = (3 * abs(k[0]) < cells) & (3 * abs(k[1]) < cells) & (3 * k[2] < cells)
        force = forward(cross(back(modes), back(1j * cross(k, modes)))) * kept
        along = sum(k[i] * force[i] for i in range(3)) / jnp.maximum(square, 1)
        return force - jnp.stack([part * along for part in k]) - VISCOSITY * square * modes

    def step(modes: Any) -> Any:
        change, total = 0, modes
        for ahead, weight in (0, 1 / 6), (0.5, 1 / 3), (0.5, 1 / 3), (1, 1 / 6):
            change = end / steps * rate(modes + ahead * change)
            total += weight * change
        return total

    last, seconds = march(step, forward(jnp.asarray(np.stack(initial(cells, 0)[:3]), kind)), steps)
    return Outcome(np.asarray(back(last[:1])[0]), (0, 0, 0), steps, seconds)


def jax_cfd(cells: int, end: float, courant: float, implementation: str) -> Outcome:
    """Central convection, RK4 and a fast-diagonalisation projection, in f32."""
    from jax_cfd import base as cfd

    steps = steps_for(cells, end, courant)
    grid = cfd.grids.Grid((cells,) * 3, domain=((0.0, 2 * np.pi),) * 3)
    sides = cfd.boundaries.periodic_boundary_conditions(3)
    start = tuple(
        cfd.grids.GridVariable(cfd.grids.GridArray(jnp.asarray(u, np.float32), at, grid), sides)
        # It keeps each cell's high faces.
        for a, at in enumerate(grid.cell_faces)
        for u in [np.roll(initial(cells)[a], -1, a)]
    )
    step = cfd.equations.semi_implicit_navier_stokes(
        density=1.0,
        viscosity=VISCOSITY,
        dt=end / steps,
        grid=grid,
        convect=cfd.advection.convect_linear,
        pressure_solve=functools.partial(
            cfd.pressure.solve_fast_diag, implementation=implementation
        ),
        time_stepper=cfd.time_stepping.classic_rk4,
    )

    def in_f32(state: Any) -> Any:
        with jax.enable_x64(False):
            return step(state)

    last, seconds = march(in_f32, start, steps)
    return Outcome(np.asarray(last[0].data), (1, 0.5, 0.5), steps, seconds)
