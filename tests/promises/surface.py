"""The public surface, a line for each thing. After a deliberate addition, run this file:

python -m tests.promises.surface
"""

import dataclasses
import enum
import inspect
from pathlib import Path

import lumon
from lumon.cli.main import lumon as command_line
from lumon.fleet.web import api, forms, monitoring, pages, plots

PINNED = Path(__file__).with_name("surface.txt")


def _arguments(name, function):
    yield name
    for at, x in enumerate(inspect.signature(function).parameters.values()):
        place = "*" if x.kind is x.KEYWORD_ONLY else at
        if x.name != "self":
            yield f"{name}({place}: {x.name}{'' if x.default is x.empty else ', optional'})"


def python():
    for name in lumon.__all__:
        thing, name = getattr(lumon, name), f"lumon.{name}"
        if inspect.isfunction(thing):
            yield from _arguments(name, thing)
        elif issubclass(thing, enum.Enum):
            yield from (f"{name}.{x.name} = {x.value}" for x in thing)
        elif issubclass(thing, Exception):
            yield from (f"{name} is a {x.__name__}" for x in thing.__mro__[1:-2])
        else:
            if dataclasses.is_dataclass(thing):
                yield from (f"{name}.{x.name}" for x in dataclasses.fields(thing))
            else:
                yield from _arguments(name, thing)
            for own, member in inspect.getmembers(thing):
                if not own.startswith("_"):
                    whole = f"{name}.{own}"
                    yield from _arguments(whole, member) if callable(member) else [whole]


def commands(name="lumon", command=command_line):
    yield name
    for x in command.params:
        for flag in (*x.opts, *x.secondary_opts):
            yield f"{name} {flag if flag[0] == '-' else flag.upper()}{', required' * x.required}"
    for own, below in getattr(command, "commands", {}).items():
        yield from commands(f"{name} {own}", below)


def routes():
    routers = (
        api.units,
        api.reading,
        api.changing,
        pages.router,
        plots.router,
        forms.router,
        monitoring.router,
    )
    for route in (route for router in routers for route in router.routes):
        yield (name := f"{' '.join(route.methods)} {route.path}")
        for dependant in (route.dependant, *route.dependant.dependencies):
            yield from (f"{name}?{x.name}" for x in dependant.query_params)
        for body in route.dependant.body_params:
            yield from (f"{name} takes {x}" for x in body.field_info.annotation.model_fields)


def surface():
    return {*python(), *commands(), *routes()}


if __name__ == "__main__":
    kept = set(PINNED.read_text().splitlines()) if PINNED.exists() else set()
    PINNED.write_text("".join(f"{line}\n" for line in sorted(kept | surface())))
