"""Runs the staggerflow command, and reads what it leaves."""

import json
import math
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from vortex import Array

Keys = dict[str, Any]


@dataclass
class Command:
    binary: Path
    device: str
    folder: Path
    # A timing lasts about so long.
    seconds: float

    def output(self, *arguments: str) -> str:
        done = subprocess.run(
            [self.binary, *arguments], check=False, capture_output=True, text=True
        )
        if done.returncode:
            raise RuntimeError(done.stderr.strip())
        return done.stdout

    def run(self, case: str, keys: Keys, device: str | None = None) -> Keys:
        """Returns the summary."""
        settings = [f"--set={key}={json.dumps(value)}" for key, value in keys.items()]
        options = ["--device", device or self.device, "--out", str(self.folder), "--force", "-q"]
        self.output("run", case, *options, "--set=output.pictures=[]", *settings)
        return dict(json.loads((self.folder / "summary.json").read_text()))

    def u(self) -> Array:
        """That of the last run, by x, y and z."""
        with np.load(self.folder / "final.npz") as fields:
            return np.asarray(fields["u"])

    def seconds_per_step(self, case: str, keys: Keys, dt: float, warm_steps: int = 64) -> float:
        """From two runs of different lengths, so that compiling the kernels is no part of it."""

        def run(steps: int) -> tuple[int, float]:
            end = steps * dt
            summary = self.run(case, keys | {"time.end": end, "output.history_every": end})
            return summary["steps"], summary["stepping_seconds"]

        first, further = run(warm_steps), warm_steps
        while True:
            steps, seconds = (b - a for a, b in zip(first, run(warm_steps + further), strict=True))
            if seconds >= self.seconds:
                return float(seconds / steps)
            further = math.ceil(further * 1.3 * self.seconds / max(seconds, self.seconds / 30))
