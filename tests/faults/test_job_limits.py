"""A job that passes its time or its memory fails with that reason, and its worker goes on."""

import os
import subprocess
import sys
import time

import pytest

from app.settings import Settings
from tests.support import EPIHORIZON, client_of, day, finished, running, store
from worker.watchdog import excess

SLOW = {"from": str(day(30)), "to": str(day(89)), "every": 1, "model": "seir-hcd", "fit": "published"}


@pytest.mark.parametrize(
    ("limits", "named"), [({}, None), ({"job_megabytes": 20}, "EPIHORIZON_JOB_MEGABYTES")]
)
def test_memory_is_that_of_the_worker(limits, named):
    reason = excess(Settings(**limits), time.monotonic())
    assert (reason and reason.split()[-1].rstrip(".")) == named


@pytest.mark.slow
def test_a_worker_ends_a_job_that_takes_too_long_and_takes_the_next(settings, context):
    store(context)
    client, environment = (
        client_of(context),
        os.environ | settings.as_environment() | {"EPIHORIZON_JOB_SECONDS": "4"},
    )
    client.post("/api/v1/jobs/1/cancel")
    slow = client.post("/api/v1/backtests", json=SLOW).headers["location"]
    with running([EPIHORIZON, "worker"], env=environment):
        assert "passed its limit of 4 s" in finished(client, slow)["error"]
        following = client.post(
            "/api/v1/forecasts", json={"region": "north", "model": "baseline", "runs": 10}
        )
        assert finished(client, following.headers["location"])["status"] == "done"


def test_a_worker_computes_on_as_many_threads_as_its_settings_say(settings):
    environment = os.environ | settings.model_copy(update={"threads": 3}).as_environment()
    asked = "from worker.numerics.threads import THREADS; print(THREADS)"
    assert subprocess.check_output([sys.executable, "-c", asked], env=environment, text=True) == "3\n"
