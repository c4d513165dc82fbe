"""Models without a mechanism: each carries the reports forward."""
