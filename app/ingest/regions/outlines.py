"""Reads GeoJSON (RFC 7946) into the outlines of regions, as SVG paths on a small grid."""

import json
from collections import Counter
from itertools import chain, groupby, pairwise
from math import radians
from typing import Any, NamedTuple

from app.domain.errors import TooLargeError, UnreadableFileError
from app.domain.intake.imports import Upload
from app.domain.maps import MAX_MAP_MEGABYTES, MAX_POINTS, MAX_SHAPES, MapShape, Outlines
from app.domain.text import _, count
from app.ingest.regions.map_projection import Point, projection_for
from app.ingest.regions.name_keys import is_kind
from app.ingest.regions.places import MAX_CODE_LENGTH

# A closed line: the border of a polygon, or of a hole in it.
Ring = list[Point]

MAP_SIZE = 1_000  # of the map's longer side, in SVG's units
_GRID_STEPS = (1, 2, 3, 5, 8, 13)  # tried in turn, in the same units
_MIN_POINTS_OF_RING = 4  # a triangle, with its first point repeated
# The corners of the diamond that stands for an area smaller than the grid.
_DOT_CORNERS = ((-2, 0), (0, -2), (2, 0), (0, 2))


class _Area(NamedTuple):
    names: list[str]
    rings: list[Ring]


def read_outlines(upload: Upload) -> Outlines:
    """The polygons of a FeatureCollection in WGS 84, each with the texts that could name its region."""
    areas = _read_areas(upload)
    points: list[Point] = []
    for area in areas:
        points.extend(chain.from_iterable(area.rings))
    # Some maps count longitude from 0 to 360.
    if not all(
        abs(longitude) <= radians(360) and abs(latitude) <= radians(90) for longitude, latitude in points
    ):
        cause = _("its points are not longitude and latitude; save it as WGS 84.")
        raise UnreadableFileError(upload.name, cause)

    project = projection_for(points)
    xs, ys = zip(*map(project, points), strict=True)
    left = min(xs)
    top = min(ys)
    width = max(xs) - left
    height = max(ys) - top
    scale = MAP_SIZE / (max(width, height) or 1)

    def on_map(ring: Ring) -> Ring:
        return [((x - left) * scale, (y - top) * scale) for x, y in map(project, ring)]

    paths = _svg_paths([list(map(on_map, area.rings)) for area in areas])
    uses = Counter(chain.from_iterable(area.names for area in areas))
    shapes = []
    for area, path in zip(areas, paths, strict=True):
        own_names = tuple(name for name in area.names if uses[name] == 1)
        shapes.append(MapShape(names=own_names, kinds=tuple(filter(is_kind, area.names)), path=path))
    return Outlines(
        file=upload.name, width=round(width * scale), height=round(height * scale), shapes=tuple(shapes)
    )


def _read_areas(upload: Upload) -> list[_Area]:
    if len(upload.content) > MAX_MAP_MEGABYTES * 1_000_000:
        raise TooLargeError(_("A map can be at most {most} MB; simplify it.").format(most=MAX_MAP_MEGABYTES))
    areas = []
    try:
        for feature in json.loads(upload.content)["features"]:
            if feature["geometry"] and (rings := _rings(feature["geometry"])):
                areas.append(_Area(_names(feature), rings))
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError, OverflowError):
        raise UnreadableFileError(upload.name, _("it is not a GeoJSON FeatureCollection.")) from None
    if not 0 < len(areas) <= MAX_SHAPES:
        cause = _("a map needs from 1 to {most} polygons.").format(most=count(MAX_SHAPES))
        raise UnreadableFileError(upload.name, cause)
    return areas


def _names(feature: dict[str, Any]) -> list[str]:
    """The feature's id and properties that are text. A number is likelier a row's number than a code."""
    properties = feature.get("properties") or {}
    values = [feature.get("id"), *properties.values()]
    texts = [value.strip() for value in values if isinstance(value, str) and value.isprintable()]
    return list(dict.fromkeys(text for text in texts if 0 < len(text) <= MAX_CODE_LENGTH))


def _rings(geometry: dict[str, Any]) -> list[Ring]:
    """The rings of a geometry's polygons, in radians. Points and lines have none."""
    if geometry["type"] == "GeometryCollection":
        return list(chain.from_iterable(map(_rings, geometry["geometries"])))
    coordinates = geometry["coordinates"]
    polygons = {"Polygon": [coordinates], "MultiPolygon": coordinates}.get(geometry["type"], [])
    rings = []
    for ring in filter(None, chain.from_iterable(polygons)):
        # A third coordinate is the altitude.
        rings.append([(radians(position[0]), radians(position[1])) for position in ring])
    return rings


def _svg_paths(areas: list[list[Ring]]) -> list[str]:
    """A path for each area, on the finest grid that leaves few enough points.

    Moving points to a grid simplifies the outlines, and keeps shared borders together.
    """
    for step in _GRID_STEPS:
        simplified = [_simplified(rings, step) for rings in areas]
        if sum(map(len, chain.from_iterable(simplified))) <= MAX_POINTS:
            break
    return ["".join(map(_svg_ring, rings)) for rings in simplified]


def _simplified(rings: list[Ring], step: int) -> list[Ring]:
    snapped = [_snapped(ring, step) for ring in rings]
    if visible := [ring for ring in snapped if len(ring) >= _MIN_POINTS_OF_RING]:
        return visible
    x, y = snapped[0][0]
    dot = [(x + right, y + down) for right, down in _DOT_CORNERS]
    return [dot]


def _snapped(ring: Ring, step: int) -> Ring:
    """The ring on a grid, without points that repeat the one before."""
    on_grid = ((round(x / step) * step, round(y / step) * step) for x, y in ring)
    return [point for point, _repeats in groupby(on_grid)]


def _svg_ring(ring: Ring) -> str:
    x, y = ring[0]
    moves = " ".join(f"{end[0] - start[0]} {end[1] - start[1]}" for start, end in pairwise(ring))
    return f"M{x} {y}l{moves}z"
