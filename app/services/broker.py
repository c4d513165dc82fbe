"""Wakes workers. A lost message only delays a job: idle workers also look at the job table."""

import logging
from functools import cached_property
from typing import TYPE_CHECKING

from app.domain.jobs import Queue
from app.settings import Settings

if TYPE_CHECKING:
    from celery import Celery

WAKE_TASK = "epihorizon.wake"
SOCKET_TIMEOUT_SECONDS = 2
EMBEDDED_POLL_SECONDS = 0.05

logger = logging.getLogger(__name__)


class Broker:
    def __init__(self, settings: Settings) -> None:
        self.url = settings.broker_url
        self.file = settings.home / "broker.sqlite"

    @cached_property
    def celery(self) -> "Celery":
        # Imported late: most commands never need it, and it is slow to load.
        from celery import Celery

        application = Celery(
            "epihorizon", broker=self.url or f"sqla+sqlite:///{self.file}", set_as_current=False
        )
        application.conf.update(
            task_ignore_result=True,
            task_acks_late=False,
            task_publish_retry=False,
            worker_prefetch_multiplier=1,
            worker_enable_remote_control=False,
            broker_connection_retry_on_startup=True,
            broker_connection_max_retries=None,
        )
        if self.url:
            timeouts = dict.fromkeys(("socket_timeout", "socket_connect_timeout"), SOCKET_TIMEOUT_SECONDS)
            application.conf.update(worker_disable_prefetch=True, broker_transport_options=timeouts)
        else:
            from kombu.transport.sqlalchemy import Transport

            Transport.polling_interval = EMBEDDED_POLL_SECONDS
        return application

    def wake(self, queue: Queue) -> None:
        try:
            with self.celery.connection_for_write() as connection:
                connection.ensure_connection(max_retries=0)
                self.celery.send_task(WAKE_TASK, queue=queue.value, connection=connection)
        except Exception as error:
            logger.warning("The broker cannot be reached, so work may start late: %s", error)

    def answers(self) -> bool:
        """The embedded broker is a file beside the database."""
        if not self.url:
            return True
        try:
            with self.celery.connection_for_write() as connection:
                connection.ensure_connection(max_retries=0)
        except Exception:
            return False
        return True

    def recreate(self) -> None:
        """The embedded broker never deletes its rows, so its file starts afresh with the server."""
        self.file.unlink(missing_ok=True)
        # Workers that start together would race to create the tables and the queues.
        for queue in Queue:
            self.wake(queue)
