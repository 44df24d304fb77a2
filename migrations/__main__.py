"""`python -m migrations "Add a column"` drafts the migration that the tables now need."""

import sys
import tempfile
from pathlib import Path

from alembic import command

from app.database.engine import Database
from app.database.migrate import alembic_config, migrate

with tempfile.TemporaryDirectory() as folder:
    database = Database(f"sqlite:///{folder}/draft.sqlite")
    migrate(database)
    number = len(list(Path(__file__).with_name("versions").glob("*.py"))) + 1
    with database.write() as connection:
        config = alembic_config(connection)
        command.revision(config, sys.argv[1], autogenerate=True, rev_id=f"{number:04}")
