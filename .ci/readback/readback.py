"""Reads staggerflow's files with the real numpy and vtk, and feeds it files that NumPy wrote.

Usage: python readback.py PATH_TO_STAGGERFLOW
"""

import csv
import itertools
import json
import subprocess
import sys
import tempfile
import traceback
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from numpy.typing import NDArray
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersCore import vtkCellCenters
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter
from vtkmodules.vtkIOXML import vtkXMLPolyDataReader, vtkXMLRectilinearGridReader

Array = NDArray[Any]

SCALAR = 'T <b>&"x", é'
# Each field is a constant plus a gradient. The velocity has no divergence.
LINEAR = {
    "u": (0.1, [0.2, 0.3, -0.5]),
    "v": (-0.2, [0.7, 0.1, 0.11]),
    "w": (0.3, [-0.13, 0.17, -0.3]),
    "p": (1.0, [2.0, -3.0, 5.0]),
    SCALAR: (4.0, [-1.0, 0.5, 0.25]),
}
VORTICITY = [0.17 - 0.11, -0.5 + 0.13, 0.7 - 0.3]
FACES = [
    -1.0 + 2.0 * np.linspace(0, 1, 8),
    0.5 + 0.75 * (1 + np.tanh(1.3 * np.linspace(-1, 1, 6)) / np.tanh(1.3)),
    np.array([2.0, 2.1, 2.35, 2.45, 3.0]),
]
CENTERS = [(faces[1:] + faces[:-1]) / 2 for faces in FACES]
# The fields have no time to change by more than the tolerance.
END, TOLERANCE = 3e-12, 1e-8


def linear(name: str, points: Array) -> Array:
    constant, gradient = LINEAR[name]
    return np.asarray(constant + points @ gradient)


def places(name: str) -> Array:
    """The coordinates of a field's values, indexed [i, j, k, axis]."""
    axes = [FACES[a] if name == "uvw"[a] else CENTERS[a] for a in range(3)]
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)


def expression(name: str) -> str:
    constant, (x, y, z) = LINEAR[name]
    return f'"{constant} + ({x})*x + ({y})*y + ({z})*z"'


def linear_case() -> str:
    velocity = ", ".join(expression(name) for name in "uvw")
    sides = [f"{axis}_{end}" for axis in "xyz" for end in ("low", "high")]
    lines = [
        # A projection would replace the pressure, and take the divergence out of a rough start.
        "pressure.model = 'gpe'",
        "fluid.viscosity = 0.01",
        f"time.end = {END}",
        *(f"initial.{name} = {expression(name)}" for name in "uvwp"),
        *(f'boundary.{s} = {{ type = "inflow", velocity = [{velocity}] }}' for s in sides),
        f"scalars.'{SCALAR}' = {{ diffusivity = 0.01, initial = {expression(SCALAR)} }}",
        "[grid]",
        "cells = [7, 5, 4]",
        "origin = [-1.0, 0.5, 2.0]",
        "size = [2.0, 1.5, 1.0]",
        "stretch.y = { tanh = 1.3 }",
        f"stretch.z = {{ faces = {FACES[2].tolist()} }}",
        "[output]",
        "history_every = 1e-12",
        "fields_every = 2e-12",
        "average_from = 0",
        "average_every = 1e-12",
        "probes = [[0.3, 1.1, 2.4]]",
        "lines = [{ name = 'a&b', from = [-0.5, 0.9, 2.2], to = [0.7, 1.6, 2.6] }]",
    ]
    return "\n".join(lines)


@dataclass(frozen=True)
class Solver:
    binary: Path
    scratch: Path

    def launch(self, case: str, *settings: str) -> tuple[Path, subprocess.CompletedProcess[str]]:
        folder = Path(tempfile.mkdtemp(dir=self.scratch))
        options = [part for setting in settings for part in ("--set", setting)]
        command = [str(self.binary), "run", case, "--quiet", "--out", str(folder), *options]
        return folder, subprocess.run(
            command, cwd=self.scratch, capture_output=True, encoding="utf-8", check=False
        )

    def run(self, case: str, *settings: str) -> Path:
        folder, outcome = self.launch(case, *settings)
        assert outcome.returncode == 0, outcome.stderr
        return folder


def read_grid(path: Path) -> tuple[Array, dict[str, Array]]:
    """The cell centres as VTK computes them, and the cell data."""
    reader = vtkXMLRectilinearGridReader()
    reader.SetFileName(str(path))
    reader.Update()
    centers = vtkCellCenters()
    centers.SetInputData(reader.GetOutput())
    centers.Update()
    data = reader.GetOutput().GetCellData()
    arrays = {
        data.GetArrayName(i): to_numpy(data.GetArray(i)) for i in range(data.GetNumberOfArrays())
    }
    return to_numpy(centers.GetOutput().GetPoints().GetData()), arrays


def to_numpy(array: object) -> Array:
    return np.array(vtk_to_numpy(array))  # type: ignore[no-untyped-call]


def read_series(folder: Path) -> dict[float, Path]:
    sets = ElementTree.parse(folder / "fields.pvd").iter("DataSet")
    return {float(each.attrib["timestep"]): folder / each.attrib["file"] for each in sets}


def read_table(path: Path) -> dict[str, Array]:
    with path.open(encoding="utf-8", newline="") as file:
        names, *rows = csv.reader(file)
    return dict(zip(names, np.array(rows, dtype=float).T, strict=True))


def npz_holds_the_linear_field(solver: Solver, precision: str, tolerance: float) -> None:
    final = np.load(solver.run("linear.toml", f"precision={precision}") / "final.npz")
    assert final["time"].shape == () and final["time"] == END
    for a, axis in enumerate("xyz"):
        assert_allclose(final[f"{axis}_faces"], FACES[a], atol=1e-14)
        assert_allclose(final[f"{axis}_centers"], CENTERS[a], atol=1e-14)
    for name in LINEAR:
        assert final[name].dtype == {"f32": np.float32, "f64": np.float64}[precision]
        assert_allclose(final[name], linear(name, places(name)), atol=tolerance)


def vtk_holds_the_linear_field(solver: Solver, precision: str, tolerance: float) -> None:
    series = read_series(solver.run("linear.toml", f"precision={precision}"))
    assert list(series) == [0.0, 2e-12, END]
    for path in series.values():
        points, data = read_grid(path)
        assert_allclose(points, places("p").reshape(-1, 3, order="F"), atol=1e-6)
        points = places("p").reshape(-1, 3, order="F")
        velocity = np.stack([linear(name, points) for name in "uvw"], axis=1)
        assert_allclose(data["velocity"], velocity, atol=tolerance)
        assert_allclose(data["pressure"], linear("p", points), atol=tolerance)
        assert_allclose(data[SCALAR], linear(SCALAR, points), atol=tolerance)
        assert_allclose(data["vorticity"], [VORTICITY] * len(points), atol=10 * tolerance)
        assert_allclose(data["divergence"], 0, atol=10 * tolerance)


def averages_hold_the_linear_field(solver: Solver) -> None:
    folder = solver.run("linear.toml")
    averages, (_, data) = np.load(folder / "averages.npz"), read_grid(folder / "averages.vtr")
    assert averages["samples"] == 4
    for name in LINEAR:
        assert_allclose(averages[f"mean_{name}"], linear(name, places("p")), atol=TOLERANCE)
    assert_array_equal(data["mean_velocity"][:, 2], averages["mean_w"].ravel(order="F"))
    for name in [f"mean_{SCALAR}", "stress_uw"]:
        assert_array_equal(data[name], averages[name].ravel(order="F"))


def tables_and_charts_parse(solver: Solver) -> None:
    folder = solver.run("linear.toml")
    history, probes, line = (
        read_table(folder / f"{name}.csv") for name in ["history", "probes", "line_a&b"]
    )
    assert_array_equal(history["time"], [0, 1e-12, 2e-12, END])
    summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
    assert summary["enstrophy"] == history["enstrophy"][-1]
    assert_allclose(history["enstrophy"], np.dot(VORTICITY, VORTICITY), atol=10 * TOLERANCE)
    points = np.stack([line[axis] for axis in "xyz"], axis=1)
    for name in LINEAR:
        assert_allclose(line[name], linear(name, points), atol=TOLERANCE)
        at_probe = linear(name, np.array([0.3, 1.1, 2.4]))
        assert_allclose(probes[f"{name}_0"], at_probe, atol=TOLERANCE)
    labels = {
        text.strip() for text in ElementTree.parse(folder / "history.svg").getroot().itertext()
    }
    assert {"time", "kinetic energy", "enstrophy"} <= labels


def a_plane_agrees_between_vtk_and_numpy(solver: Solver) -> None:
    settings = ["grid.cells=[13,7]", "time.end=0.02", "output.fields_every=0.02"]
    folder = solver.run("shear-layer", *settings)
    final, (points, data) = np.load(folder / "final.npz"), read_grid(read_series(folder)[0.02])
    assert final["u"].shape == final["v"].shape == (13, 7) and "z_faces" not in final
    assert_allclose(points[:13, 0], final["x_centers"], atol=1e-6)
    assert_array_equal(data["pressure"], final["p"].ravel(order="F"))
    for axis, name in enumerate("uv"):
        centered = (final[name] + np.roll(final[name], -1, axis)) / 2
        assert_allclose(data["velocity"][:, axis], centered.ravel(order="F"), atol=1e-15)
    assert_array_equal(data["velocity"][:, 2], 0)


def a_wall_agrees_between_vtk_and_its_table(solver: Solver, axes: str) -> None:
    center = [0.51, 0.48, 0.5][: len(axes)]
    lines = [
        f"grid.cells={[13, 11, 12][: len(axes)]}",
        "fluid.viscosity=0.1",
        "time.end=0.01",
        "initial.u=1",
        f"bodies.ball.sphere={{ center = {center}, radius = 0.3 }}",
    ]
    (solver.scratch / "ball.toml").write_text("\n".join(lines), encoding="utf-8")
    folder = solver.run("ball.toml")
    table = read_table(folder / "surface_ball.csv")
    reader, sizes = vtkXMLPolyDataReader(), vtkCellSizeFilter()
    reader.SetFileName(str(folder / "surface_ball.vtp"))
    sizes.SetInputConnection(reader.GetOutputPort())
    sizes.Update()
    wall = sizes.GetOutput()
    corners = to_numpy(wall.GetPoints().GetData())[:, : len(axes)]
    assert_allclose(np.linalg.norm(corners - center, axis=1), 0.3, rtol=0.02)
    measured = wall.GetCellData().GetArray("Length" if axes == "xy" else "Area")
    assert_allclose(to_numpy(measured).sum(), table["area"].sum(), rtol=0.01)
    assert_array_equal(to_numpy(wall.GetCellData().GetArray("pressure")), table["pressure"])
    assert_array_equal(to_numpy(wall.GetCellData().GetArray("shear"))[:, 1], table["shear_y"])


def rough_fields() -> dict[str, Array]:
    """The linear fields with noise, but for the faces that the boundaries set."""
    random = np.random.default_rng(1)
    fields = {name: linear(name, places(name)) for name in LINEAR}
    for values in fields.values():
        values[1:-1, 1:-1, 1:-1] += random.uniform(-0.1, 0.1, np.subtract(values.shape, 2))
    return fields


def from_file(solver: Solver, fields: dict[str, Any], compressed: bool = False) -> list[str]:
    (np.savez_compressed if compressed else np.savez)(solver.scratch / "start.npz", **fields)
    return ["linear.toml", "initial=default", "initial.file=start.npz"]


def starts_from_numpy(solver: Solver, order: Any, dtype: str, compressed: bool) -> None:
    fields = {name: np.array(v, dtype=dtype, order=order) for name, v in rough_fields().items()}
    final = np.load(solver.run(*from_file(solver, fields, compressed)) / "final.npz")
    for name, values in fields.items():
        assert_allclose(final[name], values, atol=2e-7)


def solves_for_a_missing_pressure(solver: Solver) -> None:
    fields = {name: linear(name, places(name)) for name in "uvw"}
    found = np.load(solver.run(*from_file(solver, fields)) / "final.npz")
    expected = np.load(solver.run("linear.toml", "initial.p=consistent") / "final.npz")
    assert np.ptp(expected["p"]) > 0.1
    for name in ["p", SCALAR]:
        assert_allclose(found[name], expected[name], atol=TOLERANCE)


def a_scalar_may_be_named_as_an_entry(solver: Solver) -> None:
    values = {"u.npy": 3, "u.npy.npy": 5, "time.npy": 7}
    scalars = [f"scalars.'{n}'={{ diffusivity = 0, initial = {v} }}" for n, v in values.items()]
    folder = solver.run("linear.toml", *scalars)
    final, averages = np.load(folder / "final.npz"), np.load(folder / "averages.npz")
    assert_allclose(final["u"], linear("u", places("u")), atol=TOLERANCE)
    assert final["time"] == END
    for name, value in values.items():
        assert_allclose(final[name], value)
        assert_allclose(averages[f"mean_{name}"], value)


def refuses(solver: Solver, values: Array, causes: list[str]) -> None:
    _, outcome = solver.launch(*from_file(solver, {**rough_fields(), "v": values}))
    assert outcome.returncode == 2, outcome.stderr
    assert all(cause in outcome.stderr for cause in ["`v`", *causes]), outcome.stderr


def checks() -> Iterator[partial[None]]:
    for check in [npz_holds_the_linear_field, vtk_holds_the_linear_field]:
        yield partial(check, precision="f64", tolerance=TOLERANCE)
        yield partial(check, precision="f32", tolerance=1e-5)
    plain: list[Callable[[Solver], None]] = [
        averages_hold_the_linear_field,
        tables_and_charts_parse,
        a_plane_agrees_between_vtk_and_numpy,
        solves_for_a_missing_pressure,
        a_scalar_may_be_named_as_an_entry,
    ]
    yield from map(partial, plain)
    for axes in ["xy", "xyz"]:
        yield partial(a_wall_agrees_between_vtk_and_its_table, axes=axes)
    dtypes = ["<f4", "<f8", ">f4", ">f8"]
    for order, dtype, compressed in itertools.product("CF", dtypes, [False, True]):
        yield partial(starts_from_numpy, order=order, dtype=dtype, compressed=compressed)
    yield partial(refuses, values=np.zeros((7, 5, 4)), causes=["(7, 5, 4)", "(7, 6, 4)"])
    yield partial(refuses, values=np.zeros((7, 6, 4), dtype=complex), causes=["<c16"])
    yield partial(refuses, values=np.full((7, 6, 4), np.nan), causes=["NaN"])


def main(binary: str) -> int:
    passed = failed = 0
    with tempfile.TemporaryDirectory() as scratch:
        solver = Solver(Path(binary).resolve(), Path(scratch))
        (solver.scratch / "linear.toml").write_text(linear_case(), encoding="utf-8")
        for check in checks():
            try:
                check(solver)
                passed += 1
            except Exception:  # noqa: BLE001
                options = {key: v for key, v in check.keywords.items() if key != "values"}
                print(f"FAILED {check.func.__name__} {options}\n{traceback.format_exc()}")
                failed += 1
    print(f"{passed} passed, {failed} failed")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]) if len(sys.argv) == 2 else __doc__)
