"""Many clients that read at once, and the bare route that ours is set against."""

import asyncio
import itertools
import re
import statistics
import sys
import time
from pathlib import Path
from urllib.parse import urlsplit

import uvicorn
from fastapi import FastAPI, Response

CLIENTS = 50


def read_at_once(server, paths, token, seconds):
    """Requests a second, and the 95th percentile in seconds. Any answer but 200 raises.

    It speaks HTTP itself, since a library's client would be slower than either server.
    """
    address, times, turns = urlsplit(server.url), [], itertools.cycle(paths)
    headers = f"Host: {address.netloc}\r\nAuthorization: Bearer {token}\r\nAccept-Encoding: gzip\r\n\r\n"

    async def client(end):
        reader, writer = await asyncio.open_connection(address.hostname, address.port)
        while (start := time.perf_counter()) < end:
            writer.write(f"GET {next(turns)} HTTP/1.1\r\n{headers}".encode())
            head = await reader.readuntil(b"\r\n\r\n")
            assert head.startswith(b"HTTP/1.1 200"), head
            await reader.readexactly(int(re.search(rb"content-length: (\d+)", head)[1]))
            times.append(time.perf_counter() - start)
        writer.close()

    async def clients():
        end = time.perf_counter() + seconds
        await asyncio.gather(*(client(end) for _ in range(CLIENTS)))

    start = time.perf_counter()
    asyncio.run(clients())
    return len(times) / (time.perf_counter() - start), statistics.quantiles(times, n=20)[-1]


def serve_bare(port, zipped):
    application = FastAPI()

    @application.get("/api/v1/regions/{code}/forecasts/latest")
    async def latest(code: str):
        return Response(zipped, media_type="application/json", headers={"Content-Encoding": "gzip"})

    uvicorn.run(application, host="127.0.0.1", port=port, log_level="warning")


if __name__ == "__main__":
    serve_bare(int(sys.argv[1]), Path(sys.argv[2]).read_bytes())
