"""GeoJSON (RFC 7946) to outlines on a small grid."""

import json
from collections import Counter
from collections.abc import Callable
from itertools import groupby, pairwise
from math import atan2, cos, hypot, radians, sin, sqrt
from typing import Any

from app.domain.errors import TooLargeError, UnreadableFileError
from app.domain.intake.imports import Upload
from app.domain.maps import MAX_MAP_MEGABYTES, MAX_POINTS, MAX_SHAPES, Outlines, Shape
from app.domain.text import _, count
from app.ingest.regions.names import is_kind

Point = tuple[float, float]
Ring = list[Point]

SIZE = 1_000
# The cosine of 75 degrees: a map that reaches further from its centre is one of the world.
FURTHEST = 0.26


def read_outlines(upload: Upload) -> Outlines:
    if len(upload.content) > MAX_MAP_MEGABYTES * 1_000_000:
        raise TooLargeError(_("A map can be at most {most} MB; simplify it.").format(most=MAX_MAP_MEGABYTES))
    try:
        features = [one for one in json.loads(upload.content)["features"] if one["geometry"]]
        areas = [(_names(one), rings) for one in features if (rings := _rings(one["geometry"]))]
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError, OverflowError):
        raise UnreadableFileError(upload.name, _("it is not a GeoJSON FeatureCollection.")) from None
    if not 0 < len(areas) <= MAX_SHAPES:
        cause = _("a map needs from 1 to {most} polygons.").format(most=count(MAX_SHAPES))
        raise UnreadableFileError(upload.name, cause)
    points = [point for _names, rings in areas for ring in rings for point in ring]
    if not all(abs(east) <= radians(360) and abs(north) <= radians(90) for east, north in points):
        raise UnreadableFileError(
            upload.name, _("its points are not longitude and latitude; save it as WGS 84.")
        )
    project = _projection(points)
    across, down = zip(*map(project, points), strict=True)
    left, top, right, bottom = min(across), min(down), max(across), max(down)
    scale = SIZE / (max(right - left, bottom - top) or 1)
    placed = [
        [[((x - left) * scale, (y - top) * scale) for x, y in map(project, ring)] for ring in rings]
        for _names, rings in areas
    ]
    uses = Counter(name for names, _rings in areas for name in names)
    shapes = (
        Shape(
            names=tuple(name for name in names if uses[name] == 1),
            kinds=tuple(filter(is_kind, names)),
            path=path,
        )
        for (names, _rings), path in zip(areas, _paths(placed), strict=True)
    )
    width, height = round((right - left) * scale), round((bottom - top) * scale)
    return Outlines(file=upload.name, width=width, height=height, shapes=tuple(shapes))


def _names(feature: dict[str, Any]) -> list[str]:
    """Only text: a number is likelier a row's number or an area than a region's code."""
    values = (feature.get("id"), *(feature.get("properties") or {}).values())
    texts = (one.strip() for one in values if isinstance(one, str) and one.isprintable())
    return list(dict.fromkeys(one for one in texts if 0 < len(one) <= 200))


def _rings(geometry: dict[str, Any]) -> list[Ring]:
    """In radians."""
    if geometry["type"] == "GeometryCollection":
        return [ring for part in geometry["geometries"] for ring in _rings(part)]
    nested = {"Polygon": [geometry["coordinates"]], "MultiPolygon": geometry["coordinates"]}
    rings = (ring for polygon in nested.get(geometry["type"], ()) for ring in polygon if ring)
    return [[(radians(point[0]), radians(point[1])) for point in ring] for ring in rings]


def _projection(points: list[Point]) -> Callable[[Point], Point]:
    """Lambert's azimuthal equal-area one about the centre, so that the 180th meridian cuts nothing."""
    # Of the cells that are touched, or a detailed coast would pull the centre towards itself.
    points = (
        list({(round(east, 1), round(north, 1)) for east, north in points}) if len(points) > SIZE else points
    )
    x, y = (sum(cos(north) * turn(east) for east, north in points) for turn in (cos, sin))
    middle, height = atan2(y, x), atan2(sum(sin(north) for _east, north in points), hypot(x, y))

    def nearness(point: Point) -> float:
        return sin(height) * sin(point[1]) + cos(height) * cos(point[1]) * cos(point[0] - middle)

    def azimuthal(point: Point) -> Point:
        east, north, stretch = point[0] - middle, point[1], sqrt(2 / (1 + nearness(point)))
        up = cos(height) * sin(north) - sin(height) * cos(north) * cos(east)
        return stretch * cos(north) * sin(east), -stretch * up

    return azimuthal if min(map(nearness, points)) > FURTHEST else lambda point: (0.8 * point[0], -point[1])


def _paths(areas: list[list[Ring]]) -> list[str]:
    """Points move to a grid, which keeps shared borders together. It grows coarser until few are left."""
    for step in (1, 2, 3, 5, 8, 13):
        snapped = [[_snapped(ring, step) for ring in rings] for rings in areas]
        # An area smaller than the grid keeps a dot.
        kept = [[ring for ring in rings if len(ring) > 3] or [_dot(rings[0][0])] for rings in snapped]
        if sum(len(ring) for rings in kept for ring in rings) <= MAX_POINTS:
            break
    return ["".join(map(_path, rings)) for rings in kept]


def _snapped(ring: Ring, step: int) -> Ring:
    return [
        point for point, _same in groupby((round(x / step) * step, round(y / step) * step) for x, y in ring)
    ]


def _dot(point: Point) -> Ring:
    return [(point[0] + x, point[1] + y) for x, y in ((-2, 0), (0, -2), (2, 0), (0, 2))]


def _path(ring: Ring) -> str:
    steps = " ".join(f"{after[0] - before[0]} {after[1] - before[1]}" for before, after in pairwise(ring))
    return f"M{ring[0][0]} {ring[0][1]}l{steps}z"
