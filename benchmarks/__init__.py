"""Speed, memory and skill on the real data: `python -m benchmarks [NAME...]`.

Each benchmark is a module with `run(bench)`. Speeds are ratios to a baseline that is timed in the same run.
"""
