"""Runs the staggerflow command, and reads what it leaves."""

import csv
import json
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from vortex import Array

Keys = dict[str, Any]

MOST_ROWS = 10_000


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

    def arguments(self, case: str, keys: Keys, device: str | None = None) -> list[str]:
        settings = [f"--set={key}={json.dumps(value)}" for key, value in keys.items()]
        options = ["--device", device or self.device, "--out", str(self.folder), "--force", "-q"]
        return ["run", case, *options, "--set=output.pictures=[]", *settings]

    def run(self, case: str, keys: Keys, device: str | None = None) -> Keys:
        """Returns the summary."""
        self.output(*self.arguments(case, keys, device))
        return dict(json.loads((self.folder / "summary.json").read_text()))

    def u(self) -> Array:
        """That of the last run, by x, y and z."""
        with np.load(self.folder / "final.npz") as fields:
            return np.asarray(fields["u"])

    def seconds_per_step(self, case: str, keys: Keys, interval: float) -> float:
        """By the times at which the rows of the history come, an interval of the flow's time apart.

        The first interval compiles the kernels, and does not count. The run is ended before it
        writes its fields, which for a large grid takes longer than all its steps.
        """
        keys = keys | {"time.end": MOST_ROWS * interval, "output.history_every": interval}
        history, seen = self.folder / "history.csv", list[tuple[int, float]]()
        history.unlink(missing_ok=True)
        arguments = [str(self.binary), *self.arguments(case, keys)]
        with subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True) as process:
            try:
                while len(seen) < 2 or seen[-1][1] - seen[0][1] < self.seconds:
                    if process.poll() is not None:
                        raise RuntimeError(process.communicate()[1].strip() or "it ended early")
                    time.sleep(2e-4)
                    if (steps := last_step(history)) > (seen[-1][0] if seen else 0):
                        seen.append((steps, time.perf_counter()))
            finally:
                process.kill()
        return (seen[-1][1] - seen[0][1]) / (seen[-1][0] - seen[0][0])


def last_step(history: Path) -> int:
    """That of the last whole row, or 0."""
    lines = history.read_text().split("\n")[:-1] if history.exists() else []
    return max((int(row["steps"]) for row in csv.DictReader(lines)), default=0)
