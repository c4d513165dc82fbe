"""The web service and the command. Light to import: the numerics live in `worker`."""

__version__ = "0.2.0"
