"""A throw-away PostgreSQL, reached through a socket in its own folder."""

import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path


def find_programs():
    found = [*sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb")), shutil.which("initdb")]
    return next((Path(x).parent for x in found if x), None)


@contextmanager
def postgres(programs, *settings):
    """Yield a function that makes an empty database and returns its URL."""
    import psycopg

    with tempfile.TemporaryDirectory(prefix="lumon-pg-") as folder:
        user = None
        if os.geteuid() == 0:  # PostgreSQL refuses to run as root
            shutil.chown(folder, user := "nobody")

        def run(name, *arguments):
            command = [programs / name, "-D", f"{folder}/data", *arguments]
            subprocess.run(command, check=True, user=user, cwd=folder, stdout=subprocess.DEVNULL)

        def new_database(name, options=""):
            with psycopg.connect(
                host=folder, user="lumon", dbname="postgres", autocommit=True
            ) as x:
                x.execute(f"CREATE DATABASE {name} {options}")
            return f"postgresql://lumon@/{name}?host={folder}"

        run("initdb", "-U", "lumon", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync")
        options = " ".join(f"-c {x}" for x in ("listen_addresses=", *settings))
        run("pg_ctl", "-w", "-l", f"{folder}/log", "-o", f"-k {folder} {options}", "start")
        try:
            yield new_database
        finally:
            run("pg_ctl", "-w", "-m", "immediate", "stop")
