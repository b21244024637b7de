"""The commands of the flight computer: `monitor`, `check-installation` and `compile`."""

from dataclasses import asdict

import click

from lumon.cli import options
from lumon.cli.installation_options import installation_options
from lumon.cli.terminal import (
    exit_if_needing_a_person,
    log_to_stderr,
    print_json,
    print_table,
    progress,
    say,
)
from lumon.errors import LumonError
from lumon.onboard.settings import Settings


@click.command()
@installation_options
def monitor(settings: Settings) -> None:
    """Count and book live sensor data, until SIGTERM.

    With several assets, a key of --map, --unit, --opening or --serial may start with ASSET/.
    """
    from lumon.onboard.daemon.service import Service

    service = Service(settings)
    service.handle_signals()
    with log_to_stderr():
        service.run()


@click.command("check-installation")
@installation_options
@click.option(
    "--seconds",
    "listening_s",
    type=options.Finite(2, 3600),
    default=15,
    show_default=True,
    help="For how long to listen.",
)
@options.json_option
def check_installation(settings: Settings, listening_s: float, as_json: bool) -> None:
    """Check a monitor's ports, sensors, disks and parts before its first flight.

    Give it the options of `lumon monitor`. It books nothing, and exits with 3 if it finds a fault.
    """
    from lumon.onboard.installation import checking
    from lumon.onboard.installation.result import Verdict

    with progress("Checking"):
        results = list(checking.check_installation(settings, listening_s))
    if as_json:
        print_json([asdict(result) for result in results])
    else:
        rows = [(result.subject, result.verdict, result.text) for result in results]
        print_table(("check", "verdict", "what was found"), rows)
    exit_if_needing_a_person(any(result.verdict == Verdict.FAULT for result in results))


@click.command("compile")
@click.argument("models", metavar="MODEL...", nargs=-1, required=True)
@click.option("--cpu", metavar="NAME", help="For this processor, such as cortex-a72.")
def compile_kernels(models: tuple[str, ...], cpu: str | None) -> None:
    """Compile the kernels that these models need, so that a monitor starts warm."""
    from lumon.kernels.cache import writable_cache_folder
    from lumon.model.loading import load_model
    from lumon.onboard.other_processor import compile_for, processor_environment
    from lumon.onboard.warm_up import warm_up

    folder = writable_cache_folder()
    if folder is None:
        raise LumonError("no folder for the kernels can be written; set NUMBA_CACHE_DIR to one")
    loaded = [load_model(name) for name in models]
    with progress("Compiling"):
        if cpu is None:
            for model in loaded:
                warm_up(model)
        else:
            compile_for(cpu, models)
    say(f"The kernels are compiled, and kept in {folder}.")
    if cpu is not None:
        say("A monitor uses them if its environment has these lines:")
        for name, value in processor_environment(cpu).items():
            say(f"{name}={value}")
