"""`kill -9` at 50 moments during load, checks and fit, on each database."""

from collections.abc import Callable
from itertools import count

from benchmarks.bench import Bench
from tests import crashes, postgres

_ROUNDS = 50


def run(bench: Bench) -> None:
    folder, numbers = crashes.write_record(bench.folder / "crashes"), count()

    def show(database: str, new_location: Callable[[], object]) -> None:
        recovered = sum(crashes.kill_rounds(new_location, folder, _ROUNDS, seed=1))
        bench.show(f"{database}: sound, and the same as undisturbed after a rerun", recovered, at_least=_ROUNDS)

    show("SQLite", lambda: str(bench.folder / f"crash-{next(numbers)}.sqlite"))
    with postgres.server(postgres.find_binaries()) as server:
        show("PostgreSQL", lambda: server.create(f"crash_{next(numbers)}"))
