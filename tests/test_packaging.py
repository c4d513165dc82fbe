"""The package works away from the checkout, and the compose file says what the docs say."""

import json
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest
import yaml

from tests.support import ROOT, command, csv_of, need, program, serving, wave


def run(*arguments, cwd=None):
    done = subprocess.run(list(map(str, arguments)), cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def as_wheel(source):
    run(sys.executable, "-m", "hatchling", "build", "--target", "wheel", cwd=source)
    return next(source.glob("dist/*.whl"))


def as_git_url(source):
    git = program("git")
    for step in (
        "init",
        "add .",
        "-c user.name=test -c user.email=test@example.org -c commit.gpgsign=false commit -m test",
    ):
        run(git, *step.split(), cwd=source)
    return f"git+{source.as_uri()}"


@pytest.mark.slow
@pytest.mark.parametrize("package", [as_wheel, as_git_url])
def test_an_installed_copy_imports_forecasts_and_serves(tmp_path, settings, package):
    source, environment = tmp_path / "source", tmp_path / "environment"
    shutil.copytree(
        ROOT, source, ignore=shutil.ignore_patterns(".*_cache", ".git", ".venv", "__pycache__", "dist")
    )
    venv.create(environment)
    # The dependencies are borrowed to save minutes. The checkout is not: nested .pth files are not read.
    next(environment.glob("lib/*/site-packages")).joinpath("borrowed.pth").write_text(
        sysconfig.get_path("purelib")
    )
    python, epihorizon = environment / "bin" / "python", environment / "bin" / "epihorizon"
    offline = ["--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed"]
    run(python, "-m", "pip", "install", *offline, package(source))
    shutil.rmtree(source)
    assert Path(run(python, "-c", "import app; print(app.__file__)", cwd=tmp_path).strip()).is_relative_to(
        environment
    )

    (tmp_path / "north.csv").write_bytes(csv_of(cases=wave()))
    settings = settings.model_copy(update={"cache": tmp_path / "cache"})
    there = {"executable": epihorizon, "cwd": tmp_path}
    assert command(settings, "import", "north.csv", "--population", 1_000_000, **there).returncode == 0
    if package is as_git_url:
        # It builds the same wheel, and a second solver would take as long to compile.
        return
    assert "likely rising" in command(settings, "forecast", "north", **there).stdout
    with serving(settings, **there) as (_server, client):
        assert "likely rising" in client.get("/regions/north").text
        assert "вероятен рост" in client.get("/regions/north", headers={"Accept-Language": "ru"}).text
        assert all(
            client.get(f"/static/any/{name}").is_success for name in ("style.css", "plotly.js", "swagger.js")
        )


def test_the_compose_file_is_valid_and_publishes_only_the_web_service(monkeypatch):
    plugin = (
        shutil.which("docker")
        and subprocess.run(["docker", "compose", "version"], capture_output=True).returncode == 0
    )
    compose = ["docker", "compose"] if plugin else [need(shutil.which("docker-compose"), "Docker Compose")]
    monkeypatch.delenv("POSTGRES_PASSWORD", raising=False)
    assert b"POSTGRES_PASSWORD" in subprocess.run([*compose, "config"], cwd=ROOT, capture_output=True).stderr
    monkeypatch.setenv("POSTGRES_PASSWORD", "chosen")
    services = yaml.safe_load(run(*compose, "config", cwd=ROOT))["services"]
    assert {name for name, service in services.items() if "healthcheck" not in service} == {"migrate"}
    (port,) = (port for service in services.values() for port in service.get("ports", []))
    assert "127.0.0.1" in json.dumps(port)
    assert "--single-user" not in services["web"]["command"]
    assert "container_name" not in services["worker"], "a name would stop it from scaling"
    assert [list(services[name]["networks"]) for name in ("postgres", "redis")] == [["storage"]] * 2
    for name in ("web", "worker"):
        assert services[name]["depends_on"]["migrate"]["condition"] == "service_completed_successfully"
