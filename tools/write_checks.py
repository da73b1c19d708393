"""Write docs/checks.md from the checks themselves: `python tools/write_checks.py`."""

from pathlib import Path

from sondedb.qc import catalogue

(Path(__file__).parent.parent / "docs" / "checks.md").write_text(catalogue.markdown(), encoding="utf-8")
