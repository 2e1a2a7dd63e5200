"""Results in formats that other programs read."""

import io
import tempfile
from pathlib import Path

import numpy as np

from explorer.runs.experiment import Experiment
from explorer.sparse.indices import to_levels


def fields_vtu(run: Experiment, n: int) -> bytes:
    """The mesh with the surrogate's mean and standard deviation."""
    import meshio  # slow to import

    mesh, statistics = run.problem.space.mesh, run.statistics(n)
    points = np.pad(mesh.vertices, ((0, 0), (0, 3 - mesh.dimension)))
    cells = [("line" if mesh.dimension == 1 else "triangle", mesh.cells)]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "fields.vtu")
        meshio.vtu.write(path, meshio.Mesh(points, cells, point_data={"mean": statistics.mean, "std": statistics.std}))
        return path.read_bytes()


def expansion_npz(run: Experiment, n: int) -> bytes:
    """The grid points and the surrogate's Legendre expansion."""
    rule, space, parameters = run.model.rule, run.problem.space, run.study.parameters
    degrees, coefficients = run.interpolant(n).legendre()
    points = [point for index in run.result_indices(n) for point in rule.new_points(index)]
    file = io.BytesIO()
    np.savez(
        file,
        points=run.model.box.to_user(rule.coordinates(points, parameters)),
        degrees=np.array([to_levels(degree, parameters) for degree in degrees]),
        coefficients=space.on_vertices(coefficients),
        names=np.array(run.study.names),
        ranges=np.array(run.study.ranges),
        vertices=space.mesh.vertices,
        cells=space.mesh.cells,
    )
    return file.getvalue()
