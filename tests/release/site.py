"""An installation seen from outside: its command, its REST routes and its pages."""

import os
import re
import subprocess
from contextlib import contextmanager

import httpx

from benchmarks.servers import EPIHORIZON, eventually, running

API = "/api/v1"
PASSWORD = "correct horse battery"


class Installation:
    """A home folder, and settings by the names of their variables without `EPIHORIZON_`."""

    def __init__(self, home, **settings):
        self.home = home
        settings |= {"home": home, "requests_per_minute": 0}
        variables = {f"EPIHORIZON_{name.upper()}": str(value) for name, value in settings.items()}
        self.environment = os.environ | variables

    def command(self, *arguments, typed=None):
        """What the command prints. It must succeed."""
        line = [EPIHORIZON, *map(str, arguments)]
        done = subprocess.run(line, env=self.environment, input=typed, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    @contextmanager
    def serving(self, token, workers):
        """A client of `epihorizon serve` on loopback, which sends this API token."""
        # A server that is given a broker starts no workers of its own.
        environment = self.environment | ({} if workers else {"EPIHORIZON_BROKER_URL": "memory://"})
        log = self.home / "server.log"
        line = [EPIHORIZON, "serve", "--port", 0]
        with log.open("w") as errors, running(line, env=environment, stderr=errors) as server:

            def address():
                assert server.poll() is None, log.read_text()
                return re.search(r"http://127\.0\.0\.1:\d+", log.read_text())

            headers = {"Authorization": f"Bearer {token}"}
            url = eventually(address)[0]
            with httpx.Client(base_url=url, headers=headers, timeout=120, trust_env=False) as client:
                yield client
