"""Benchmarks run under the same defaults of the process as the commands."""

from yieldtree.flows.cli.tuning import tune_process

tune_process()
