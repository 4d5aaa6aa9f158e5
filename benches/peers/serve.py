"""How a peer talks to the benchmark: a number of steps comes in, their seconds go out."""

import sys
import time
from collections.abc import Callable, Mapping

Stepper = Callable[[int], None]


def seconds(stepper: Stepper, steps: int) -> float:
    started = time.perf_counter()
    stepper(steps)
    return time.perf_counter() - started


def serve_fastest(variants: Mapping[str, Stepper], trial_steps: int) -> None:
    """Prints the name of the fastest variant, then times it on request."""
    best = dict.fromkeys(variants, float("inf"))
    for _ in range(5):
        for name, stepper in variants.items():
            best[name] = min(best[name], seconds(stepper, trial_steps))
    fastest = min(best, key=lambda name: best[name])
    print(fastest, flush=True)
    for line in sys.stdin:
        print(seconds(variants[fastest], int(line)), flush=True)
