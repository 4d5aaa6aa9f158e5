"""Checks staggerflow on a GPU against the CPU, and takes its figures there.

It needs a built binary and NumPy. The races also need JAX, and jax-cfd with tree-math.
A part that fails or lacks a package says so, and the others go on. The status is then 1.
"""

import argparse
import functools
import os
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import vortex
from command import Command, Keys
from vortex import Outcome

VORTEX = "taylor-green-3d"
MACH = 0.05
# Between two rows of the history.
GPE_STEPS = 256
GPE: Keys = {"pressure.model": "gpe", "pressure.mach": MACH, "time.scheme": "williamson7"}
PROJECTION: Keys = {"pressure.model": "projection", "time.scheme": "williamson7"}
CHECKS: list[tuple[str, Keys]] = [
    ("shear-layer", {"grid.cells": [67, 53], "time.end": 0.01}),
    ("heated-cavity", {"grid.cells": [31, 29], "time.end": 0.01}),
    ("cylinder", {"time.end": 0.05, "output.average_from": 0}),
    (
        "turbulent-channel",
        {
            "grid.cells": [24, 23, 20],
            "time.end": 0.05,
            "precision": "f64",
            "output.average_from": 0,
        },
    ),
    (VORTEX, {"grid.cells": [32, 21, 19], "time.end": 0.1, **GPE, "time.scheme": "split-explicit"}),
]

Solver = Callable[[int], Outcome]


@dataclass
class Sizes:
    cube: int = 512
    sphere: int = 256
    reference: int = 256
    ladder: tuple[int, ...] = (32, 48, 64, 96, 128, 192, 256, 384, 512)
    end: float = 4.0
    error: float = 1e-3
    seconds: float = 0.5


SMALL = Sizes(32, 32, 32, (16, 32), 0.5, 1e-3, 0.01)


def verdict(what: str, value: float, target: float, is_least: bool = False) -> None:
    holds = value >= target if is_least else value <= target
    bound = f"{'at least' if is_least else 'at most'} {target:g}"
    print(f"{what}: {value:.3g} ({bound}: {'met' if holds else 'MISSED'})")


def cube(cells: int, precision: str = "f32") -> Keys:
    return {"grid.cells": [cells] * 3, "precision": precision}


def check(command: Command, _: Sizes) -> None:
    for case, keys in CHECKS:
        command.run(case, keys, "cpu")
        expected = command.u()
        device = command.run(case, keys)["method"]["device"]
        difference = np.abs(command.u() - expected).max() / np.abs(expected).max()
        print(f"{case} on {device} differs from the CPU by {difference:.1e}")
        if not difference < 1e-8:
            raise RuntimeError("the device is wrong")


def count(command: Command, sizes: Sizes) -> None:
    print(command.output("bench", "--counts", "--cells", str(sizes.cube)), end="")


def acoustic_dt(cells: int) -> float:
    return 0.4 * MACH * 2 * np.pi / cells


def speed(command: Command, sizes: Sizes) -> None:
    """In nanoseconds for one cell through one step."""
    cells = sizes.cube
    for precision, factor in ("f32", 1), ("f64", 2):
        for name, keys, interval, target in [
            ("GPE", GPE, GPE_STEPS * acoustic_dt(cells), 0.06),
            ("the projection", PROJECTION, 256 / cells, 0.2),
        ]:
            seconds = command.seconds_per_step(VORTEX, cube(cells, precision) | keys, interval)
            verdict(f"{name} in {precision}, ns", 1e9 * seconds / cells**3, factor * target)


def sphere(command: Command, sizes: Sizes) -> None:
    case, cells = str(Path(__file__).with_name("sphere.toml")), sizes.sphere
    seconds = command.seconds_per_step(case, cube(cells) | {"parameters.n": cells}, 32 / cells)
    verdict("the projection around a sphere, ns", 1e9 * seconds / cells**3, 1.5)


def by_hand(command: Command, sizes: Sizes) -> None:
    from by_hand import Gpe

    steps, dt = 32, acoustic_dt(32)
    command.run(VORTEX, cube(32) | GPE | {"time.dt": dt, "time.end": steps * dt})
    small = Gpe(32, MACH)
    small.advance(steps, dt)
    if not (difference := np.abs(small.finish() - command.u()).max()) < 1e-5:
        raise RuntimeError(f"the two kernels differ by {difference:.1e}")
    large, dt = Gpe(sizes.cube, MACH), acoustic_dt(sizes.cube)
    theirs = min(large.advance(steps, dt) for _ in range(3)) / steps
    large.finish()
    ours = command.seconds_per_step(VORTEX, cube(sizes.cube) | GPE, GPE_STEPS * dt)
    verdict("GPE's speed over that of the kernel by hand", theirs / ours, 0.9, is_least=True)


def ours(command: Command, end: float, keys: Keys, cells: int) -> Outcome:
    keys = keys | cube(cells)
    steps = command.run(VORTEX, keys | {"time.end": end, "output.history_every": end})["steps"]

    def seconds() -> float:
        return float(steps * command.seconds_per_step(VORTEX, keys, end))

    return Outcome(command.u(), (0, 0.5, 0.5), steps, seconds)


def race(command: Command, sizes: Sizes) -> None:
    """Each variant takes the first grid on which it reaches the error, and each solver its best."""
    import in_jax

    reference = in_jax.spectral(sizes.reference, sizes.end, 0.5, np.float64).u
    modes = np.fft.fftn(reference) / reference.size

    def best(name: str, variants: dict[str, Solver]) -> float:
        times = [np.inf]
        for variant, solve in variants.items():
            for cells in sizes.ladder:
                outcome = solve(cells)
                if (error := vortex.error(outcome, modes)) <= sizes.error:
                    times.append(outcome.seconds())
                    setting = f"{cells}³, {outcome.steps} steps, error {error:.1e}"
                    print(f"  {name}, {variant}: {setting}, {times[-1]:.3g} s")
                if not error > sizes.error:
                    break
        return float(min(times))

    def at_orders(keys: Keys) -> dict[str, Solver]:
        run = functools.partial(ours, command, sizes.end)
        return {f"order {n}": functools.partial(run, keys | {"grid.order": n}) for n in (2, 4, 6)}

    def at_steps(solve: Callable[..., Outcome], **more: str) -> dict[str, Solver]:
        run = functools.partial(solve, end=sizes.end, **more)
        return {f"Courant {n}": functools.partial(run, courant=n) for n in (0.7, 1.2)}

    projection = best("the projection", at_orders(PROJECTION))
    closure = min(
        best("GPE", at_orders(GPE)),
        best("GPE, split", at_orders(GPE | {"time.scheme": "split-explicit"})),
    )
    spectral = best("the spectral code", at_steps(in_jax.spectral))
    print(f"GPE's speed over the spectral code's: {spectral / closure:.3g}")
    print(f"GPE's speed over the projection's: {projection / closure:.3g}")
    print(f"the projection's speed over the spectral code's: {spectral / projection:.3g}")
    rival = min(
        best(f"jax-cfd by {way}", at_steps(in_jax.jax_cfd, implementation=way))
        for way in ("rfft", "matmul")
    )
    verdict("our speed over jax-cfd's", rival / min(projection, closure), 10, is_least=True)


PARTS = {part.__name__: part for part in (check, count, speed, sphere, by_hand, race)}


def find_nvrtc() -> None:
    """Starts again with PyPI's NVRTC on the library path, if it is installed and is not yet."""
    found = (path for root in sys.path for path in Path(root).glob("nvidia/*/lib/libnvrtc.so.*"))
    known = os.environ.get("LD_LIBRARY_PATH", "").split(":")
    if (library := next(found, None)) and str(library.parent) not in known:
        os.environ["LD_LIBRARY_PATH"] = ":".join(filter(None, [*known, str(library.parent)]))
        os.execv(sys.executable, [sys.executable, *sys.argv])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--device", default="gpu", help="as the command takes it")
    parser.add_argument("--small", action="store_true", help="tiny grids, to try the script")
    arguments = parser.parse_args()
    find_nvrtc()
    # JAX would otherwise take most of the card at once.
    os.environ.setdefault("XLA_PYTHON_CLIENT_ALLOCATOR", "platform")
    sizes, status = SMALL if arguments.small else Sizes(), 0
    with tempfile.TemporaryDirectory() as folder:
        command = Command(arguments.binary, arguments.device, Path(folder, "run"), sizes.seconds)
        print(command.output("devices"), end="")
        for name in arguments.parts:
            print(f"\n== {name}", flush=True)
            try:
                PARTS[name](command, sizes)
            except (ImportError, RuntimeError) as error:
                print(f"{name} has failed: {error}")
                status = 1
    return status


if __name__ == "__main__":
    sys.exit(main())
