"""IGRA: parsing against the `igra` package and Siphon (the `bench` extra), and the memory that a large file takes.

IGRA_MB sets the size of the large file. The default keeps the run short; the target is stated for 1000.
"""

import os
import time
import timeit
from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from types import SimpleNamespace

from benchmarks.bench import DATA, Bench, sondedb
from sondedb.etl import readers, sources
from sondedb.etl.reading import Options
from sondedb.observations.batch import Batch

FILE = DATA / "formats/igra/BNM00065344-data.txt.zip"


def with_sondedb() -> int:
    (source,) = sources.find([FILE])
    items = readers.detect(source).read(source, Options())
    return sum(item.ragged.size for item in items if isinstance(item, Batch))


def with_igra() -> int:
    from igra.read import ascii_to_dataframe

    return len(ascii_to_dataframe(str(FILE), all_columns=True, verbose=0)[0])


def with_siphon() -> int:
    from siphon.simplewebservice.igra2 import IGRAUpperAir

    class FromDisk(IGRAUpperAir):
        def get_path(self, path: str, query: object = None) -> SimpleNamespace:
            """In place of the download."""
            return SimpleNamespace(content=FILE.read_bytes())

    return len(FromDisk.request_data([datetime(1900, 1, 1), datetime(2100, 1, 1)], FILE.name[:11])[0])


def write_large(path: Path, megabytes: int) -> None:
    """One station's record under as many station numbers as it takes."""
    record = sources.find([FILE])[0].read()
    with path.open("wb") as file:
        for number in range(-(-megabytes * 10**6 // len(record))):
            file.write(record.replace(b"#BNM00065344", b"#BNM000%05d" % (10_000 + number)))


def cpu_seconds(work: Callable[[], object], repeats: int) -> float:
    return min(timeit.repeat(work, timer=time.process_time, repeat=repeats, number=1))


def run(bench: Bench) -> None:
    # First, as a child's peak memory is never below that of the process that starts it.
    megabytes = int(os.environ.get("IGRA_MB", 200))
    write_large(large := bench.folder / "large-data.txt", megabytes)
    cost = sondedb(bench.folder / "large.sqlite", "load", large)
    bench.show(f"loading a file of {megabytes} MB", cost.seconds, "s")
    bench.show("its peak memory", cost.peak_mb, "MB", at_most=1000)
    for path in bench.folder.glob("large*"):
        path.unlink()

    levels, ours = with_sondedb(), cpu_seconds(with_sondedb, 7)
    bench.show(f"parsing {levels:,} levels from a zip, in CPU time", ours, "s")
    for name, parse, target in (("the igra package", with_igra, 8), ("Siphon", with_siphon, 20)):
        rows = parse()  # also takes the imports out of the timing
        bench.show(f"as fast as {name} ({rows:,} rows)", cpu_seconds(parse, 2) / ours, "times", at_least=target)
