"""`lumon monitor` and `lumon compile`: the commands of the flight computer."""

import click

from lumon.cli.installation_options import installation_options
from lumon.cli.terminal import log_to_stderr, progress, say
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
