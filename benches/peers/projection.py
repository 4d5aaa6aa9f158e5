"""jax-cfd's shear layer in f64: central convection, RK4, a fast-diagonalisation projection.

Usage: projection.py CELLS DT.
"""

import functools
import sys
from typing import Any

import jax
import jax.numpy as jnp
from jax_cfd import base as cfd
from serve import Stepper, serve_fastest


def stepper(cells: int, dt: float, implementation: str) -> Stepper:
    grid = cfd.grids.Grid((cells, cells), domain=((0.0, 1.0), (0.0, 1.0)))
    velocity = cfd.initial_conditions.initial_velocity_field(
        (
            lambda _, y: jnp.tanh(80.0 * (0.25 - jnp.abs(y - 0.5))),
            lambda x, _: 0.05 * jnp.sin(2.0 * jnp.pi * (x + 0.25)),
        ),
        grid,
    )

    one_step = cfd.equations.semi_implicit_navier_stokes(
        density=1.0,
        viscosity=1e-4,
        dt=dt,
        grid=grid,
        convect=cfd.advection.convect_linear,
        pressure_solve=functools.partial(
            cfd.pressure.solve_fast_diag, implementation=implementation
        ),
        time_stepper=cfd.time_stepping.classic_rk4,
    )

    def many_steps(start: Any, steps: int) -> Any:
        return jax.lax.fori_loop(0, steps, lambda _, state: one_step(state), start)

    advance = jax.jit(many_steps)

    def step(steps: int) -> None:
        nonlocal velocity
        velocity = jax.block_until_ready(advance(velocity, steps))
        if not jnp.isfinite(velocity[0].data).all():
            raise ArithmeticError("the flow blew up")

    return step


def main() -> None:
    jax.config.update("jax_enable_x64", True)
    cells, dt = int(sys.argv[1]), float(sys.argv[2])
    variants = {name: stepper(cells, dt, name) for name in ("rfft", "fft", "matmul")}
    serve_fastest(variants, trial_steps=2)


if __name__ == "__main__":
    main()
