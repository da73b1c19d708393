"""`dashboard`: Streamlit, in a process of its own."""

import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
import webbrowser
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated

import typer

from sondedb.cli.app import app, plugin_files
from sondedb.errors import SondeError
from sondedb.plugins import ENVIRONMENT_VARIABLE, Plugins

PORT, ADDRESS = 8501, "127.0.0.1"
_LOOPBACK = ("127.0.0.1", "localhost", "::1")


@app.command()
def dashboard(
    context: typer.Context,
    port: Annotated[
        int | None, typer.Option(metavar="P", min=1, max=65535, help=f"[default: the first free one from {PORT}]")
    ] = None,
    read_only: Annotated[bool, typer.Option("--read-only", help="Allow no change to the archive.")] = False,
    address: Annotated[
        str, typer.Option(metavar="IP", help="Where to listen. If other machines can reach it, it is read-only.")
    ] = ADDRESS,
) -> None:
    """Serve the dashboard until Ctrl-C."""
    serve(context, port=port, address=address, read_only=read_only)


def serve(context: typer.Context, *, port: int | None = None, address: str = ADDRESS, read_only: bool = False) -> None:
    """Returns when interrupted. In a terminal on a desktop, the dashboard also opens in the browser."""
    from sondedb.archive import Archive

    location, plugins = context.obj, plugin_files(context)
    read_only = read_only or address not in _LOOPBACK
    # A wrong location or plug-in should fail here, and not in a page.
    with Archive(location, read_only=read_only, plugins=plugins) as archive:
        name = archive.location
    port = _free_port(address, port)
    # Anyone on the machine can read a command line, and the location may hold a password.
    settings = {
        "SONDEDB_READ_ONLY": "1" if read_only else "",
        ENVIRONMENT_VARIABLE: os.pathsep.join(plugin.location for plugin in Plugins.of(plugins).files),
    }
    if location:
        settings["SONDEDB_URL"] = location
    with _server(address, port, settings) as server:
        previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
        try:
            with suppress(KeyboardInterrupt):
                _announce(_wait_for(server, address, port), name, read_only)
                if server.wait():
                    raise SondeError(f"the dashboard stopped with status {server.returncode}")
        finally:
            signal.signal(signal.SIGTERM, previous)


@contextmanager
def _server(address: str, port: int, settings: dict[str, str]) -> Iterator[subprocess.Popen[bytes]]:
    """The server ends when it can take a lock that this process holds, and so however this process ends."""
    from filelock import FileLock

    with tempfile.TemporaryDirectory(prefix="sondedb-") as folder:
        lock = FileLock(Path(folder) / "serving.lock")
        lock.acquire()
        command = [sys.executable, "-m", "sondedb.dashboard", address, str(port), lock.lock_file]
        server = subprocess.Popen(
            command, env=os.environ | settings, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL
        )
        try:
            yield server
        finally:
            lock.release()
            server.wait()


def _free_port(address: str, wanted: int | None) -> int:
    family = socket.AF_INET6 if ":" in address else socket.AF_INET
    for port in [wanted] if wanted else range(PORT, PORT + 50):
        try:
            socket.create_server((address, port), family=family).close()
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno and error.errno > 0 else "it is no address of this machine"
        else:
            return port
    raise SondeError(f"cannot listen on {address}, port {wanted or PORT}: {cause}")


def _wait_for(server: "subprocess.Popen[bytes]", address: str, port: int) -> str:
    """The server's URL, once it answers."""
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(address, address)
    while server.poll() is None:
        with suppress(OSError), socket.create_connection((host, port), timeout=1):
            return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
        time.sleep(0.1)
    raise SondeError(f"the dashboard did not start (status {server.returncode})")


def _announce(url: str, name: str, read_only: bool) -> None:
    note = " (read-only)" if read_only else ""
    print(f"The dashboard of {name} is at {url}{note}. Stop it with Ctrl-C.", flush=True)
    desktop = sys.platform != "linux" or os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    if desktop and sys.stdout.isatty():
        webbrowser.open(url)
