"""The outlines of regions, ready to draw."""

from pydantic import BaseModel, Field

MAX_MAP_MEGABYTES = 50
MAX_SHAPES = 10_000
# Every visit to the overview carries them all.
MAX_POINTS = 30_000


class MapShape(BaseModel, frozen=True):
    names: tuple[str, ...] = Field(description="The codes and names that no other shape has")
    kinds: tuple[str, ...] = Field((), description="Words like “Oblast”, from a property of their own")
    path: str = Field(description="For SVG")


class Outlines(BaseModel, frozen=True):
    file: str
    width: int
    height: int
    shapes: tuple[MapShape, ...]
