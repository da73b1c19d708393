"""Ten stations in large IGRA files on a Dask cluster, and PostgreSQL beside SQLite.

All times but that of writing are CPU times, as the workers share this machine's cores. So this shows how much of
the work can be spread, and not how fast any real cluster is.
"""

import time
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from unittest.mock import patch

import psutil
import psycopg

from benchmarks import igra
from benchmarks.bench import Bench, sondedb
from sondedb import Archive
from sondedb.etl import sources
from sondedb.store import Connection, Database
from tests import cluster, postgres

_STATIONS = 10
_WORKERS = 3
_CURATE = ["--name", "all", "--per-station"]


def run(bench: Bench) -> None:
    files = _cotonou_elsewhere(bench.folder / "igra")
    sqlite = bench.folder / "cotonou.sqlite"
    on_sqlite_s = sondedb(sqlite, "curate", files[0], *_CURATE, "--workers", 1).cpu_seconds
    bench.show("one station on SQLite", on_sqlite_s, "s")
    bench.show("its archive", sqlite.stat().st_size / 2**20, "MB")

    with postgres.server(postgres.find_binaries()) as server:
        url = server.create("one")
        before_s = _server_seconds(server)
        on_postgresql_s = sondedb(url, "curate", files[0], *_CURATE, "--workers", 1).cpu_seconds
        server_s = _server_seconds(server) - before_s
        bench.show("on PostgreSQL with its server, over SQLite", (on_postgresql_s + server_s) / on_sqlite_s)
        bench.show("the server's part", server_s, "s")

        bench.show(
            "writing it, which no other writer can overlap", _writing_seconds(server.create("turn"), files[0]), "s"
        )

        url = server.create("ten")
        _on_cluster(bench, server, url, files)
        with psycopg.connect(url) as connection:
            (size,) = connection.execute("SELECT pg_database_size(current_database())").fetchone()
        bench.show("their archive", size / 2**20, "MB")
        on_cluster = _hashes(url)

    others_s = sondedb(sqlite, "curate", *files[1:], *_CURATE, "--workers", 1).cpu_seconds
    bench.show("the ten in one process on SQLite, over one", (on_sqlite_s + others_s) / on_sqlite_s)
    serial = _hashes(sqlite)
    bench.show("datasets and products whose hashes differ between the two", len(serial ^ on_cluster), at_most=0)
    bench.show("of so many", len(serial), at_least=_STATIONS)


def _writing_seconds(url: str, file: Path) -> float:
    """By the clock, and so with the server's part: how long `curate` keeps a transaction open for writing."""
    durations_s = []
    write = Database.write

    @contextmanager
    def timed_write(database: Database) -> Iterator[Connection]:
        start = time.perf_counter()
        with write(database) as connection:
            yield connection
        durations_s.append(time.perf_counter() - start)

    with patch.object(Database, "write", timed_write), Archive(url) as archive:
        archive.curate(file, name="all", per_station=True)
    return sum(durations_s)


def _on_cluster(bench: Bench, server: postgres.Server, url: str, files: list[Path]) -> None:
    with cluster.running(_WORKERS) as dask:
        processes = [psutil.Process(process.pid) for process in (dask.scheduler, *dask.workers)]
        server_before_s = _server_seconds(server)
        dask_before_s = _cpu_seconds(processes)
        command = sondedb(url, "curate", *files, *_CURATE, "--scheduler", dask.address)
        dask_s = _cpu_seconds(processes) - dask_before_s
        server_s = _server_seconds(server) - server_before_s
        workers_mb = max(process.memory_info().rss for process in processes) / 2**20

    bench.show("ten stations on the cluster: the command", command.cpu_seconds, "s")
    bench.show("the workers and the scheduler", dask_s, "s")
    bench.show("the database server", server_s, "s")
    share_pct = 100 * command.cpu_seconds / (command.cpu_seconds + dask_s)
    bench.show("the command's share, without the server", share_pct, "%", at_most=15)
    bench.show("the command's peak memory", command.peak_mb, "MB", at_most=1000)
    bench.show("the largest worker's memory at the end", workers_mb, "MB")


def _cotonou_elsewhere(folder: Path) -> list[Path]:
    """Cotonou's real record of 21 MB, zipped as IGRA's are, under other numbers, 3 degrees apart."""
    folder.mkdir()
    record = sources.find([igra.FILE])[0].read()
    paths = []
    for number in range(_STATIONS):
        code = f"BNM0006590{number}"
        moved = record.replace(b"#BNM00065344", f"#{code}".encode())
        moved = moved.replace(b"   63500    23833", b"   63500 %8d" % (23833 + 30000 * number))
        paths.append(folder / f"{code}-data.txt.zip")
        with zipfile.ZipFile(paths[-1], "w", zipfile.ZIP_DEFLATED, compresslevel=1) as packed:
            packed.writestr(f"{code}-data.txt", moved)
    return paths


def _server_seconds(server: postgres.Server) -> float:
    with psycopg.connect(server.url("postgres")) as connection:
        postmaster = psutil.Process(connection.info.backend_pid).parent()
    time.sleep(1)  # for the processes of closed connections to end
    return _cpu_seconds([postmaster, *postmaster.children()])


def _cpu_seconds(processes: Iterable[psutil.Process]) -> float:
    """With that of their children that have ended."""
    seconds = 0.0
    for process in processes:
        with suppress(psutil.NoSuchProcess):  # such as a vacuum that has just finished
            used = process.cpu_times()
            seconds += used.user + used.system + used.children_user + used.children_system
    return seconds


def _hashes(location: str | Path) -> set[tuple[str, str]]:
    with Archive(location) as archive:
        tables = archive.datasets(), archive.products()
    return {pair for table in tables for pair in zip(table["name"], table["hash"], strict=True)}
