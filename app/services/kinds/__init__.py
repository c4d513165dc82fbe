"""One module per kind of job, each with its `JobSpec`. The module of `Kind.NAME` defines `NAME`."""
