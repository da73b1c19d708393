"""Run the named benchmarks, or all of them. Exits 1 if a target is missed."""

import compileall
import pkgutil
import sys
import tempfile
from importlib import import_module
from pathlib import Path

from benchmarks.bench import DATA, Bench

known = [
    module.name
    for module in pkgutil.iter_modules([str(Path(__file__).parent)])
    if module.name not in ("__main__", "bench")
]
if not DATA.is_dir() or set(sys.argv[1:]) - set(known):
    sys.exit(f"usage: python -m benchmarks [{' | '.join(known)}]...\nThey need the real observations in {DATA}.")
# As installing it would. Otherwise, where Python may not write bytecode, every command would compile all of it.
compileall.compile_dir(Path(__file__).parent.parent / "sondedb", quiet=1)
with tempfile.TemporaryDirectory(prefix="sondedb-bench-") as folder:
    bench = Bench(Path(folder))
    for name in sys.argv[1:] or known:
        print(f"\n{name}")
        import_module(f"benchmarks.{name}").run(bench)
sys.exit(bool(bench.missed))
