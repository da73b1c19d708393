"""Synthesis of a million profiles, against a bare NumPy draw and matrix product."""

import time

import numpy as np

from benchmarks.bench import Bench, best_seconds, sondedb
from sondedb import Archive

COUNT = 1_000_000


def run(bench: Bench) -> None:
    out = bench.folder / "synthetic.nc"
    with Archive(bench.tucson, read_only=True) as archive:
        model = archive.product_data("winter-eof").sel(group="all")
        patterns = [
            np.sqrt(model[f"{name}_eigenvalue"].values)[:, None] * model[f"{name}_eof"].values
            for name in ("temperature", "log_humidity")
        ]
        # The commands go first: a child's peak memory starts from that of its parent.
        costs = {
            method: sondedb(bench.tucson, "synthesize", "winter-eof", "-n", COUNT, "--method", method, "--out", out)
            for method in ("joint", "paper")
        }
        out.unlink()
        start = time.perf_counter()
        archive.synthesize_to(out, "winter-eof", COUNT, seed=1, method="paper")
        within = time.perf_counter() - start
    out.unlink()

    def bare() -> None:
        random = np.random.default_rng(1)
        for pattern in patterns:
            random.standard_normal((COUNT, len(pattern))) @ pattern

    baseline = best_seconds(bare, 2)
    bench.show("a bare draw and matrix product, a million profiles", baseline, "s")
    bench.show("paper, written to netCDF: speed against that", baseline / within, "x", at_least=1 / 3)
    bench.show("the same as a command, with start-up", baseline / costs["paper"].seconds, "x", at_least=1 / 3)
    bench.show("its peak memory", costs["paper"].peak_mb, "MB", at_most=1000)
    bench.show("joint as a command: speed against the bare draw", baseline / costs["joint"].seconds, "x")
    bench.show("its peak memory", costs["joint"].peak_mb, "MB", at_most=1000)
