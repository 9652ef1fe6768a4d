"""The shell of `hirmdb sql DATABASE`."""

import hirmdb
from hirmdb.base.errors import require
from hirmdb.cli.output import Form


def interact(db: "hirmdb.Connection", form: Form) -> None:
    """Read and run statements until the user leaves."""
    for module in ("prompt_toolkit", "pygments"):
        require(module, "shell", "The shell")
    from hirmdb.cli.shell.session import Shell

    Shell(db, form).run()
