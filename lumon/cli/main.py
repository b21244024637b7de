"""The `lumon` command, and its exit statuses."""

import gc
import io
import os
import sys

import click

from lumon.cli.crack import crack
from lumon.cli.demo import demo, simulate
from lumon.cli.fit.group import fit
from lumon.cli.fleet.group import fleet
from lumon.cli.inspect import inspect
from lumon.cli.ledger import ledger
from lumon.cli.life import life, validate
from lumon.cli.model import model
from lumon.cli.monitor import check_installation, compile_kernels, monitor
from lumon.cli.replay import replay
from lumon.cli.report import export, report
from lumon.cli.risk import risk
from lumon.cli.status import status
from lumon.cli.stream import stream
from lumon.cli.study import study
from lumon.cli.terminal import printable
from lumon.errors import LumonError

BAD_INPUT = 2
_OBJECTS_BETWEEN_SWEEPS = 20_000


class _BadInput(click.ClickException):
    exit_code = BAD_INPUT


class _Lumon(click.Group):
    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except LumonError as error:
            raise _BadInput("\n".join(map(printable, str(error).split("\n")))) from error


@click.group(
    cls=_Lumon,
    commands=[
        demo,
        simulate,
        replay,
        status,
        ledger,
        model,
        monitor,
        stream,
        check_installation,
        compile_kernels,
        inspect,
        life,
        crack,
        risk,
        validate,
        fit,
        study,
        report,
        export,
        fleet,
    ],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(package_name="lumon")
def lumon() -> None:
    """An open life-usage monitor for aircraft. It is not certified for any use."""


def main() -> None:
    # lumon does no linear algebra, and idle BLAS threads only slow its start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for output in (sys.stdout, sys.stderr):
        if isinstance(output, io.TextIOWrapper):
            output.reconfigure(errors="backslashreplace")
    # Imports make many objects and little garbage; sweeping them costs a quarter of a short run.
    gc.set_threshold(_OBJECTS_BETWEEN_SWEEPS)
    try:
        lumon(prog_name="lumon")
    finally:
        gc.freeze()
