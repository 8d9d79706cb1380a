"""Travel costs of TSPLIB-style files, by the rules of Reinelt's TSPLIB 95."""

import numpy as np

from mtpp.formats.benchmark_files.conventions import rounding_warning
from mtpp.formats.benchmark_files.sections import KeywordFile, Section
from mtpp.problem.distances import rounded
from mtpp.problem.validation import Floats

METRICS = {
    "EUC_2D": "euclidean",
    "EUC_3D": "euclidean",
    "CEIL_2D": "euclidean",
    "FLOOR_2D": "euclidean",
    "EXACT_2D": "euclidean",
    "ATT": "sqeuclidean",
    "MAN_2D": "cityblock",
    "MAN_3D": "cityblock",
    "MAX_2D": "chebyshev",
    "MAX_3D": "chebyshev",
}
# A triangle by columns lists its numbers as the other triangle does by rows.
TRIANGLES = {
    "UPPER_ROW": (np.triu_indices, 1),
    "LOWER_COL": (np.triu_indices, 1),
    "LOWER_ROW": (np.tril_indices, -1),
    "UPPER_COL": (np.tril_indices, -1),
    "UPPER_DIAG_ROW": (np.triu_indices, 0),
    "LOWER_DIAG_COL": (np.triu_indices, 0),
    "LOWER_DIAG_ROW": (np.tril_indices, 0),
    "UPPER_DIAG_COL": (np.tril_indices, 0),
}
# TSPLIB's own values: its optima hold only with them.
TSPLIB_PI = 3.141592
TSPLIB_RADIUS = 6378.388


def read_travel(
    file: KeywordFile, size: int, rounding: str | None, *, truncates: bool
) -> tuple[Floats, Floats | None]:
    """Return the travel costs and the coordinates to draw. `rounding` overrides the file's own rule."""
    kind = file.choice("EDGE_WEIGHT_TYPE", ("EXPLICIT", "GEO", *METRICS))
    if kind == "EXPLICIT":
        drawn = [name for name in ("DISPLAY_DATA_SECTION", "NODE_COORD_SECTION") if name in file]
        points = _points(file, drawn[0], size, 2) if drawn else None
        return rounded(_matrix(file, size), rounding or "none"), points
    if "EDGE_WEIGHT_SECTION" in file:
        problem = f"EDGE_WEIGHT_TYPE is {kind}, so it is unclear whether these costs count. Make it EXPLICIT."
        raise file.error("EDGE_WEIGHT_SECTION", problem)
    points = _points(file, "NODE_COORD_SECTION", size, 3 if kind.endswith("3D") else 2)
    distances = _geographic(points) if kind == "GEO" else _planar(points, kind)
    if rounding is not None:
        travel = rounded(distances, rounding)
    elif kind == "GEO":
        travel = np.floor(distances + 1)
    elif kind in ("CEIL_2D", "ATT"):
        travel = np.ceil(distances)
    elif kind in ("FLOOR_2D", "EXACT_2D"):
        travel = rounded(distances, "floor" if kind == "FLOOR_2D" else "none")
    else:
        travel = rounded(distances, "floor" if truncates and kind == "EUC_2D" else "nearest")
        if warning := rounding_warning(file, points, distances, travel):
            file.warn("EDGE_WEIGHT_TYPE", warning)
    # GEO gives the latitude first, and a map has it upwards.
    return travel, _degrees(points)[:, ::-1] if kind == "GEO" else points[:, :2]


def _points(file: KeywordFile, keyword: str, size: int, axes: int) -> Floats:
    section = Section(file, keyword, size * (axes + 1))
    return section.points(section.records("node", size, axes))


def _planar(points: Floats, kind: str) -> Floats:
    from scipy.spatial.distance import cdist

    distances = cdist(points, points, METRICS[kind])
    return np.sqrt(distances / 10) if kind == "ATT" else distances


def _degrees(points: Floats) -> Floats:
    """Convert degrees.minutes to degrees."""
    whole = np.trunc(points)
    return whole + 5 * (points - whole) / 3


def _geographic(points: Floats) -> Floats:
    latitude, longitude = (TSPLIB_PI * _degrees(points) / 180).T
    across = np.cos(longitude[:, None] - longitude)
    apart, together = np.cos(latitude[:, None] - latitude), np.cos(latitude[:, None] + latitude)
    return TSPLIB_RADIUS * np.arccos(np.clip(((1 + across) * apart - (1 - across) * together) / 2, -1, 1))


def _matrix(file: KeywordFile, size: int) -> Floats:
    layout = file.choice("EDGE_WEIGHT_FORMAT", ("FULL_MATRIX", *TRIANGLES))
    count = size * size if layout == "FULL_MATRIX" else size * (size + (1 if "DIAG" in layout else -1)) // 2
    section = Section(file, "EDGE_WEIGHT_SECTION", count)
    section.need(count)
    if layout == "FULL_MATRIX":
        # Files put anything on the diagonal.
        section.numbers[:: size + 1] = 0
        return section.costs(np.arange(count), "travel cost").reshape(size, size)
    triangle, offset = TRIANGLES[layout]
    rows, columns = triangle(size, offset)
    section.numbers[rows == columns] = 0
    travel = np.zeros((size, size))
    travel[rows, columns] = travel[columns, rows] = section.costs(np.arange(count), "travel cost")
    return travel
