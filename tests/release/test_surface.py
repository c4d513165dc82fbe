"""A program written against a release keeps working. The surface may grow, and loses nothing."""

import pytest

from tests.release.record import RELEASE
from tests.release.surface import REQUIRED, surface

RELEASED = set((RELEASE / "surface.txt").read_text().splitlines())


@pytest.fixture(scope="module")
def current(tmp_path_factory):
    return surface(tmp_path_factory.mktemp("surface"))


@pytest.mark.parametrize("part", ["route", "schema", "page", "command", "setting"])
def test_all_that_was_released_is_still_there(current, part):
    promised = {line for line in RELEASED if line.startswith(part) and f" {REQUIRED} " not in line}
    assert promised
    missing = sorted(promised - current)
    assert not missing, "\n".join(missing)


def test_no_released_request_or_command_requires_more(current):
    demands = []
    for line in sorted(current - RELEASED):
        subject, requires, _what = line.partition(f" {REQUIRED} ")
        if requires and subject in RELEASED:
            demands.append(line)
    assert not demands
