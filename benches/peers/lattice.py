"""lbmpy's periodic shear layer in f64: BGK at Ma 0.02, vectorised and threaded.

Usage: lattice.py CELLS DIMENSIONS THREADS PATTERN...
"""

import itertools
import math
import sys

import lbmpy
import numpy as np
import pystencils
from lbmpy.advanced_streaming import LBMPeriodicityHandling, get_timesteps
from serve import Stepper, serve_fastest

SPEED = 0.02 / math.sqrt(3.0)
REYNOLDS = 1e4


class Lattice:
    def __init__(self, shape: tuple[int, ...], threads: int, pattern: str, streaming: bool) -> None:
        self.stencil = lbmpy.LBStencil("D2Q9" if len(shape) == 2 else "D3Q19")
        self.data = pystencils.create_data_handling(shape, periodicity=True, default_layout="fzyx")
        self.names = ["source", "target"] if pattern == "pull" else ["source"]
        fields = [
            self.data.add_array(name, values_per_cell=self.stencil.Q, alignment=64)
            for name in self.names
        ]

        config = pystencils.CreateKernelConfig(target=pystencils.Target.auto_cpu())
        config.cpu.openmp.enable = True
        config.cpu.openmp.num_threads = threads
        config.cpu.vectorize.enable = True
        config.cpu.vectorize.assume_aligned = True
        config.cpu.vectorize.assume_inner_stride_one = True
        config.cpu.vectorize.use_nontemporal_stores = streaming
        optimisation = lbmpy.LBMOptimisation(
            symbolic_field=fields[0],
            symbolic_temporary_field=fields[1] if pattern == "pull" else None,
            cse_global=True,
        )
        self.kernels = {
            timestep: lbmpy.create_lb_function(
                lbm_config=lbmpy.LBMConfig(
                    stencil=self.stencil,
                    method=lbmpy.Method.SRT,
                    relaxation_rate=1.0 / (0.5 + 3.0 * SPEED * shape[0] / REYNOLDS),
                    streaming_pattern=pattern,
                    timestep=timestep,
                ),
                lbm_optimisation=optimisation,
                config=config,
            )
            for timestep in get_timesteps(pattern)
        }
        self.turns = itertools.cycle(self.kernels.items())
        self.wrap = LBMPeriodicityHandling(self.stencil, self.data, "source", pattern)
        self.start(shape)

    def start(self, shape: tuple[int, ...]) -> None:
        """Sets the equilibrium as a departure from rest; esotwist reads it slightly shifted."""
        x, y, *_ = np.meshgrid(
            *((np.arange(cells + 2) - 0.5) / cells for cells in shape), indexing="ij", sparse=True
        )
        u = SPEED * np.tanh(80.0 * (0.25 - np.abs(y - 0.5)))
        v = SPEED * 0.05 * np.sin(2.0 * np.pi * (x + 0.25))
        weights = next(iter(self.kernels.values())).method.weights
        for index, direction in enumerate(self.stencil):
            along = direction[0] * u + direction[1] * v
            departure = 3.0 * along + 4.5 * along**2 - 1.5 * (u**2 + v**2)
            self.data.cpu_arrays["source"][..., index] = float(weights[index]) * departure

    def step(self, steps: int) -> None:
        for timestep, kernel in itertools.islice(self.turns, steps):
            kernel(**self.data.cpu_arrays)
            if len(self.names) == 2:
                self.data.swap(*self.names)
            self.wrap(timestep)


def main() -> None:
    cells, dimensions, threads = (int(argument) for argument in sys.argv[1:4])
    variants: dict[str, Stepper] = {}
    for pattern in sys.argv[4:]:
        for streaming in (False, True) if pattern == "pull" else (False,):
            name = pattern + (", non-temporal stores" if streaming else "")
            variants[name] = Lattice((cells,) * dimensions, threads, pattern, streaming).step
    serve_fastest(variants, trial_steps=2 * max(1, 10_000_000 // cells**dimensions))


if __name__ == "__main__":
    main()
