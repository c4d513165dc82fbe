import os
import shutil
import signal
import socket
import subprocess
import tempfile
import uuid
from pathlib import Path

import psycopg
import pytest
from hypothesis import settings as hypothesis_settings

from app.services.context import Context
from app.settings import Settings
from tests.support import client_of, eventually, free_port, need, program, running

hypothesis_settings.register_profile("quick", max_examples=40, deadline=None, derandomize=True, database=None)
hypothesis_settings.load_profile("quick")


@pytest.fixture(scope="session")
def postgres_server():
    found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    programs = Path(need(found, "Postgres")).resolve().parent
    # Postgres refuses to run as root.
    user, port = "postgres" if os.geteuid() == 0 else None, free_port()
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)
        quiet = {"user": user, "cwd": folder, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        subprocess.run(
            [programs / "initdb", "-A", "trust", "-U", "test", "-E", "UTF8", "--no-locale", "-N", "data"],
            check=True,
            **quiet,
        )
        line = [programs / "postgres", "-F", "-D", "data", "-h", "127.0.0.1", "-p", port, "-k", folder]
        with running(line, stop=signal.SIGINT, **quiet):
            ready = [programs / "pg_isready", "-q", "-h", "127.0.0.1", "-p", str(port)]
            eventually(lambda: subprocess.run(ready).returncode == 0)
            yield f"postgresql://test@127.0.0.1:{port}"


@pytest.fixture
def postgres_url(postgres_server):
    name = f"test_{uuid.uuid4().hex}"
    with psycopg.connect(f"{postgres_server}/postgres", autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}")
    return f"{postgres_server}/{name}"


@pytest.fixture
def redis_url(tmp_path):
    port = free_port()

    def listening():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    line = [program("redis-server"), "--bind", "127.0.0.1", "--port", port, "--save", ""]
    with running(line, cwd=tmp_path, stdout=subprocess.DEVNULL):
        eventually(listening)
        yield f"redis://127.0.0.1:{port}/0"


@pytest.fixture
def settings(tmp_path):
    return Settings(home=tmp_path / "home")


@pytest.fixture
def context(settings):
    context = Context.open(settings)
    yield context
    context.database.engine.dispose()


@pytest.fixture(params=["sqlite", "postgres"])
def each_context(request, tmp_path):
    url = request.getfixturevalue("postgres_url") if request.param == "postgres" else None
    context = Context.open(Settings(home=tmp_path / "home", database_url=url))
    yield context
    context.database.engine.dispose()


@pytest.fixture
def client(context):
    return client_of(context)
