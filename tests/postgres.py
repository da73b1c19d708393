"""A throwaway PostgreSQL server on loopback."""

import os
import shutil
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import psycopg


def find_binaries():
    on_path = shutil.which("pg_ctl")
    debian = sorted(Path("/usr/lib/postgresql").glob("*/bin/pg_ctl"))
    return Path(on_path).parent if on_path else debian[-1].parent if debian else None


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@dataclass
class Server:
    port: int

    def url(self, name):
        return f"postgresql://sondedb@127.0.0.1:{self.port}/{name}"

    def drop(self, name):
        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            connection.execute(f"DROP DATABASE {name} WITH (FORCE)")

    def create(self, name, template="template0"):
        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name} TEMPLATE {template} STRATEGY FILE_COPY")
        return self.url(name)


def _memory_disk():
    """Each database is a thousand small files, which are slow to make and remove on a real disk."""
    return "/dev/shm" if Path("/dev/shm").is_dir() and shutil.disk_usage("/dev/shm").free > 2**31 else None


@contextmanager
def server(binaries):
    # PostgreSQL refuses to run as root.
    owner = {"user": "nobody"} if os.geteuid() == 0 else {}
    with tempfile.TemporaryDirectory(prefix="sondedb-pg-", dir=_memory_disk()) as folder:
        if owner:
            shutil.chown(folder, **owner)

        def run(program, *arguments):
            subprocess.run(
                [binaries / program, "-D", f"{folder}/data", *arguments],
                check=True,
                capture_output=True,
                cwd=folder,
                **owner,
            )

        port = free_port()
        # A zone that is not UTC, as on many real servers.
        settings = f"-h 127.0.0.1 -p {port} -k {folder} -c fsync=off -c timezone=America/Phoenix"
        run("initdb", "-U", "sondedb", "-A", "trust", "-E", "UTF8", "--locale=C", "--no-sync")
        run("pg_ctl", "-w", "-l", f"{folder}/log", "-o", settings, "start")
        try:
            yield Server(port)
        finally:
            run("pg_ctl", "-m", "immediate", "stop")
