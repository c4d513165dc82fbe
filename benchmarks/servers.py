"""Postgres, Redis and our own processes on loopback, for the tests and for the trials of faults and load."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import httpx
import psutil

EPIHORIZON = str(Path(sys.executable).with_name("epihorizon"))
_INITDB = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
POSTGRES_PROGRAMS = _INITDB and Path(_INITDB).resolve().parent
QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


def eventually(check, seconds=90):
    deadline = time.monotonic() + seconds
    while not (result := check()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)
    return result


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@contextmanager
def running(arguments, stop=signal.SIGTERM, **options):
    """A process that is ended afterwards, with whatever it has started."""
    with subprocess.Popen(list(map(str, arguments)), start_new_session=True, **options) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                family = [psutil.Process(process.pid), *psutil.Process(process.pid).children(recursive=True)]
                process.send_signal(stop)
                for survivor in psutil.wait_procs(family, timeout=15)[1]:
                    survivor.kill()


class Server:
    """A process that can be ended and started again at the same address."""

    def __init__(self, line, url=None, ready=lambda: True, **options):
        self.url, self._line, self._ready, self._options = url, line, ready, QUIET | options
        self._stack = ExitStack()

    def start(self):
        self.process = self._stack.enter_context(running(self._line, **self._options))
        eventually(self._ready)
        return self

    def stop(self, ending=None):
        if ending:
            self.process.send_signal(ending)
            self.process.wait()
        self._stack.close()

    __enter__ = start

    def __exit__(self, *_error):
        self.stop()


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def postgres(*settings, beside=None):
    # Postgres refuses to run as root.
    user, port = "postgres" if os.geteuid() == 0 else None, free_port()
    with tempfile.TemporaryDirectory(dir=beside) as folder:
        if user:
            shutil.chown(folder, user)
        there = {"user": user, "cwd": folder}
        making = ["-A", "trust", "-U", "test", "-E", "UTF8", "--no-locale", "-N", "data"]
        subprocess.run([POSTGRES_PROGRAMS / "initdb", *making], check=True, **there, **QUIET)
        address = ["-h", "127.0.0.1", "-p", str(port)]
        with Server(
            [POSTGRES_PROGRAMS / "postgres", *settings, "-D", "data", *address, "-k", folder],
            f"postgresql://test@127.0.0.1:{port}",
            lambda: subprocess.run([POSTGRES_PROGRAMS / "pg_isready", "-q", *address]).returncode == 0,
            stop=signal.SIGINT,
            **there,
        ) as server:
            yield server


def redis_server():
    port = free_port()
    line = ["redis-server", "--bind", "127.0.0.1", "--port", port, "--save", ""]
    return Server(line, f"redis://127.0.0.1:{port}/0", lambda: listening(port))


def web_server(settings, *arguments):
    port = free_port()
    line, environment = (
        [EPIHORIZON, "serve", "--port", port, *arguments],
        os.environ | settings.as_environment(),
    )
    return Server(line, f"http://127.0.0.1:{port}", lambda: listening(port), env=environment)


def worker(settings):
    return Server([EPIHORIZON, "worker"], env=os.environ | settings.as_environment())


def api_client(server, token=None):
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    return httpx.Client(base_url=f"{server.url}/api/v1", headers=headers, timeout=60, trust_env=False)
