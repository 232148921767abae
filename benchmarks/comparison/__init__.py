"""The parts of `benchmarks/run.py`: suites, the recipes of their models, timed solves, checks and tables."""
