"""The `sondedb` command. Each command calls `Archive` and shows what it returns.

Modules here import nothing heavy until a command runs, so that `--help` is quick.
"""

import io
import sys
from importlib import import_module
from pkgutil import walk_packages

from sondedb.cli.app import app
from sondedb.cli.tuning import tune_process
from sondedb.errors import SondeError, UsageError

# Importing a module adds its commands.
for _module in walk_packages(__path__, f"{__name__}."):
    import_module(_module.name)


def main() -> None:
    """Exit 0: done; 1: failed, or a file was refused whole; 2: wrong usage."""
    tune_process()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="sondedb")
    except UnicodeEncodeError as error:
        print(f"error: {error.object[:80]!a} cannot be written as {error.encoding}", file=sys.stderr)
        sys.exit(2)
    except MemoryError:
        print("error: there is not enough memory. What was finished is intact.", file=sys.stderr)
        sys.exit(1)
    except (SondeError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, UsageError) else 1)
