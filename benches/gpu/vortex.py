"""The Taylor-Green vortex at Re 1600, and what a solver gives back for it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating]

VISCOSITY = 1 / 1600
# The error is taken at so many points along each axis.
SAMPLES = 16


@dataclass
class Outcome:
    """The values of u at the end, by x, y and z."""

    u: Array
    # Where in a cell each lies.
    offsets: tuple[float, float, float]
    steps: int
    # Times its steps, which may take further runs.
    seconds: Callable[[], float]


def initial(cells: int, shift: float = 0.5) -> list[Array]:
    """u, v, w and p, by x, y and z. Without a shift they all lie at the cells' corners."""

    def place(face: int) -> list[Array]:
        lines = [(np.arange(cells) + shift * (a != face)) * 2 * np.pi / cells for a in range(3)]
        return list(np.meshgrid(*lines, indexing="ij", sparse=True))

    (ux, uy, uz), (vx, vy, vz), (x, y, z) = place(0), place(1), place(3)
    u, v = np.sin(ux) * np.cos(uy) * np.cos(uz), -np.cos(vx) * np.sin(vy) * np.cos(vz)
    return [u, v, np.zeros_like(u), (np.cos(2 * x) + np.cos(2 * y)) * (np.cos(2 * z) + 2) / 16]


def error(outcome: Outcome, modes: NDArray[np.complexfloating]) -> float:
    """The root mean square of its difference from the sum of some Fourier modes."""
    cells, exact = len(outcome.u), modes
    # An odd step keeps them off the planes of symmetry.
    chosen = np.arange(SAMPLES) * (cells // SAMPLES | 1) % cells
    for offset in outcome.offsets:
        wavenumbers = np.fft.fftfreq(len(modes), 1 / len(modes))
        waves = np.exp(2j * np.pi * np.outer(wavenumbers, chosen + offset) / cells)
        exact = np.tensordot(exact, waves, (0, 0))
    return float(np.sqrt(np.mean((outcome.u[np.ix_(chosen, chosen, chosen)] - exact.real) ** 2)))
