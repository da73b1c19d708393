"""Ten stations in large IGRA files on a Dask cluster, and PostgreSQL beside SQLite.

All times are CPU times, as the workers share this machine's cores. So this shows how much of the work can be spread,
and not how fast any real cluster is.
"""

import threading
import time
import zipfile
from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from pathlib import Path

import psutil
import psycopg

from benchmarks import igra
from benchmarks.bench import Bench, sondedb
from sondedb import Archive
from sondedb.etl import sources
from sondedb.store.turns import Turn
from sondedb.workflows.tasks import Reply, Task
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


def _on_cluster(bench: Bench, server: postgres.Server, url: str, files: list[Path]) -> None:
    turn_times = bench.folder / "turns.txt"
    with cluster.running(_WORKERS, partial(_time_turns, turn_times)) as dask:
        processes = [psutil.Process(process.pid) for process in (dask.scheduler, *dask.workers)]
        server_before_s = _server_seconds(server)
        dask_before_s = _cpu_seconds(processes)
        command = sondedb(url, "curate", *files, *_CURATE, "--scheduler", dask.address)
        dask_s = _cpu_seconds(processes) - dask_before_s
        server_s = _server_seconds(server) - server_before_s
        workers_mb = max(process.memory_info().rss for process in processes) / 2**20
    in_turn_s = sum(map(float, turn_times.read_text().split()))

    bench.show("ten stations on the cluster: the command", command.cpu_seconds, "s")
    bench.show("the workers and the scheduler", dask_s, "s")
    bench.show("of which writing, one worker at a time", in_turn_s, "s")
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


def _time_turns(path: Path) -> None:
    """On a worker: note each task's CPU time from the start of its turn, in which the other tasks cannot write."""
    wait = Turn.wait
    run_task = Task.run
    start_by_thread: dict[int, float] = {}

    def timed_wait(*arguments: object) -> None:
        wait(*arguments)
        start_by_thread[threading.get_ident()] = time.thread_time()

    def timed_run(task: Task) -> Reply:
        reply = run_task(task)
        if threading.get_ident() in start_by_thread:
            with path.open("a") as file:
                print(time.thread_time() - start_by_thread.pop(threading.get_ident()), file=file)
        return reply

    Turn.wait = timed_wait
    Task.run = timed_run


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
