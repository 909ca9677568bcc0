"""What a program can rely on: public names, their parameters and members, and the commands' flags."""

import contextlib
import dataclasses
import inspect
import io
import re

import jaxplate as jp
from jaxplate._app.main import COMMANDS, main


def parameters(function):
    """Name, kind and default of each parameter. The default of a required one is None."""
    try:
        found = inspect.signature(function).parameters.values()
    except ValueError:  # an exception class has no signature
        return []
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in found
        if not p.name.startswith("_")
    ]


def members(cls):
    """The parameters of each method, and None for each field and property."""
    fields = [field.name for field in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    inherited = {name for base in (tuple, Exception) for name in dir(base)}
    names = {name for name in [*dir(cls), *fields] if not name.startswith("_")} - inherited
    return {
        name: parameters(member) if inspect.isroutine(member := getattr(cls, name, None)) else None
        for name in sorted(names)
    }


def describe(value):
    if inspect.isclass(value):
        return {"parameters": parameters(value), "members": members(value)}
    if callable(value):
        return {"parameters": parameters(value)}
    return {"value": value if isinstance(value, float) else list(value)}


def flags(command):
    with contextlib.redirect_stdout(io.StringIO()) as text:
        main([command, "--help"])
    return sorted(set(re.findall(r"(?<![\w-])--?[a-z][\w-]*", text.getvalue().split("\n\n")[0])))


def surface():
    return {
        "names": {name: describe(getattr(jp, name)) for name in jp.__all__},
        "flags": {command: flags(command) for command in COMMANDS},
    }
