"""Runs the commands of the README and the tutorial as they are written."""

import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

from app.settings import Settings
from tests.support import EPIHORIZON, ROOT, program, serving

MAKE = {"make demo": "epihorizon demo", "make install": "pip install", "make test": "pytest"}


def commands_of(page):
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    return [
        line for block in blocks for written in block.splitlines() if (line := written.split("#")[0].strip())
    ]


@pytest.mark.slow
@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md"])
def test_every_command_works(page, tmp_path):
    """The environment is this one; `test_workers` runs the demo, and `test_packaging` an install."""
    clone, script = tmp_path / "clone", []
    shutil.copytree(ROOT / "docs", clone / "docs")
    (clone / ".venv").symlink_to(Path(EPIHORIZON).parents[1])
    lines = commands_of(page)
    for line in lines:
        if line in MAKE:
            assert MAKE[line] in subprocess.check_output(
                [program("make"), "-nB", line.split()[1]], cwd=ROOT, text=True
            )
        elif " serve" not in line:
            script.append(line)
    environment = os.environ | {"EPIHORIZON_HOME": str(clone / "tutorial")}
    done = subprocess.run(
        [program("bash"), "-ec", "\n".join(script)],
        cwd=clone,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert "Cases are likely rising" in done.stdout
    for line in (line for line in lines if " serve" in line):
        assert re.search(r"dump +2025-10-23", done.stdout)
        with serving(Settings(home=clone / "tutorial"), *shlex.split(line)[1:]) as (_server, client):
            assert "Cases are likely rising" in client.get("/regions/north").text
