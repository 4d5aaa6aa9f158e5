"""lbmpy's BGK kernel in f64, vectorised and threaded. Usage: lattice.py CELLS DIMENSIONS THREADS.

Only the kernel is timed. The copies that make the box periodic are left out, in lbmpy's favour.
"""

import sys

import lbmpy
import pystencils
from lbmpy.advanced_streaming import get_timesteps
from serve import Stepper, serve_fastest


def stepper(cells: int, dimensions: int, threads: int, pattern: str, streaming: bool) -> Stepper:
    stencil = lbmpy.LBStencil("D2Q9" if dimensions == 2 else "D3Q19")
    data = pystencils.create_data_handling((cells,) * dimensions, default_layout="fzyx")
    names = ["source", "target"] if pattern == "pull" else ["source"]
    fields = [data.add_array(name, values_per_cell=stencil.Q, alignment=64) for name in names]
    for name in names:
        # Populations are stored as departures from rest, so this is a slightly dense fluid.
        data.fill(name, 1e-3, ghost_layers=True)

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
    kernels = [
        lbmpy.create_lb_function(
            lbm_config=lbmpy.LBMConfig(
                stencil=stencil,
                method=lbmpy.Method.SRT,
                relaxation_rate=1.9,
                streaming_pattern=pattern,
                timestep=timestep,
            ),
            lbm_optimisation=optimisation,
            config=config,
        )
        for timestep in get_timesteps(pattern)
    ]
    arrays = [data.cpu_arrays[name] for name in names]
    calls = [
        (kernels[0], dict(zip(names, arrays, strict=True))),
        (kernels[-1], dict(zip(names, reversed(arrays), strict=True))),
    ]

    def step(steps: int) -> None:
        for index in range(steps):
            kernel, arguments = calls[index % 2]
            kernel(**arguments)

    return step


def main() -> None:
    cells, dimensions, threads = (int(argument) for argument in sys.argv[1:])
    settings = {
        "two grids": ("pull", False),
        "two grids, non-temporal stores": ("pull", True),
        "in place, AA pattern": ("aa", False),
    }
    variants = {
        name: stepper(cells, dimensions, threads, pattern, streaming)
        for name, (pattern, streaming) in settings.items()
    }
    serve_fastest(variants, trial_steps=2 * max(1, 10_000_000 // cells**dimensions))


if __name__ == "__main__":
    main()
