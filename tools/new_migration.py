"""Write the migration that takes the last revision to the tables as the code now has them.

usage: python tools/new_migration.py "What changes"

Read what it wrote, then add its number to `REVISIONS` in sondedb/schema/migrate.py.
"""

import subprocess
import sys
from pathlib import Path

from alembic import command
from alembic.script import ScriptDirectory
from sqlalchemy import create_engine

from sondedb.schema.migrate import alembic_config

with create_engine("sqlite://").begin() as connection:
    config = alembic_config(connection)
    command.upgrade(config, "heads")
    number = int(ScriptDirectory.from_config(config).get_current_head() or 0) + 1
    path = Path(command.revision(config, sys.argv[1], autogenerate=True, rev_id=f"{number:04d}").path)

path.write_text("".join(line for line in path.read_text().splitlines(keepends=True) if "# ###" not in line))
for step in (["format"], ["check", "--fix"]):
    subprocess.run([sys.executable, "-m", "ruff", *step, "--quiet", path], check=True)
