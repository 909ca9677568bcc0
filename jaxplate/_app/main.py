"""The `jaxplate` command: parses arguments, runs a subcommand, and turns failures into messages."""

import argparse
import contextlib
import difflib
import importlib
import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

from jaxplate._app import exit_codes
from jaxplate._app.output import print_json
from jaxplate._app.runtime import prepare_process
from jaxplate._app.terminal import warn
from jaxplate._core.interrupts import watching_interrupts
from jaxplate._errors import InputError
from jaxplate._text import printable
from jaxplate._version import VERSION

COMMANDS = {
    "analyze": "deflection, stresses, frequencies, buckling, strength and margins of a plate or a part",
    "optimize": "design a layup to the objective and limits of a case file",
    "sweep": "analyse a table, a grid or a random sample of designs into a CSV file",
    "fit": "identify material constants from measured natural frequencies",
    "validate": "compare computed results with published ones",
    "example": "list the ready-made case files, or write one out",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}\nSee `{self.prog} --help`.")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit code."""
    prepare_process()
    arguments = list(sys.argv[1:] if argv is None else argv)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a legacy code page may lack a user's letters
    try:
        code = _run_guarded(arguments)
        sys.stdout.flush()
    except BrokenPipeError:
        _discard_output()
        return exit_codes.CLOSED_PIPE
    except OSError as error:
        _discard_output()
        print(f"jaxplate: cannot write the output: {error.strerror}", file=sys.stderr)
        return exit_codes.SYSTEM_ERROR
    return code


def _run_guarded(arguments: list[str]) -> int:
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: warn([str(message)])
        try:
            with watching_interrupts(as_command=True):
                return _dispatch(arguments)
        except BrokenPipeError:
            raise
        except (Exception, KeyboardInterrupt) as error:
            if os.environ.get("JAXPLATE_TRACEBACK"):
                raise
            code, message = _explain(error)
            message = "\n".join([message, *getattr(error, "__notes__", ())])
    print(f"jaxplate: {printable(message)}", file=sys.stderr)
    if "--json" in arguments:
        command = arguments[0] if arguments[0] in COMMANDS else None
        print_json(command, {"error": {"exit_code": code, "message": message}})
    return code


def _explain(error: BaseException) -> tuple[int, str]:
    if isinstance(error, KeyboardInterrupt):
        return exit_codes.INTERRUPTED, "interrupted"
    if isinstance(error, InputError):
        return exit_codes.BAD_INPUT, str(error)
    if isinstance(error, OSError):
        place = f"{error.filename}: " if error.filename else ""
        return exit_codes.SYSTEM_ERROR, f"{place}{error.strerror or error}"
    if isinstance(error, MemoryError) or "RESOURCE_EXHAUSTED" in str(error):
        return exit_codes.SYSTEM_ERROR, "out of memory: try fewer terms, plies or starts"
    return exit_codes.INTERNAL_ERROR, (
        f"internal error ({type(error).__name__}: {error})\n"
        "This is a bug. Set JAXPLATE_TRACEBACK=1 to see where it happened."
    )


def _dispatch(arguments: list[str]) -> int:
    parser = _Parser(
        prog="jaxplate",
        description="Analyse and design laminated and sandwich plates.",
        epilog="Start with `jaxplate example`.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action=_PrintVersion, nargs=0, help="show the version")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    parsers = {
        name: commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        for name, summary in COMMANDS.items()
    }
    chosen = arguments[0] if arguments else "--help"
    if chosen in COMMANDS:
        module = importlib.import_module(f"jaxplate._app.{chosen}.command")
        module.add_arguments(parsers[chosen])
        _add_common_arguments(parsers[chosen])
    elif not chosen.startswith("-"):
        near = difflib.get_close_matches(chosen.lower(), COMMANDS, n=1)
        hint = f"did you mean `{near[0]}`?" if near else f"choose from {', '.join(COMMANDS)}"
        parser.error(f"unknown command {chosen!r}: {hint}")
    try:
        args = parser.parse_args(arguments or ["--help"])
    except SystemExit:  # --help or --version has been printed
        return exit_codes.OK
    if chosen not in COMMANDS:
        parser.error("the command must come first")
    return int(module.run(args))


class _PrintVersion(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        print(f"jaxplate {VERSION}")
        parser.exit()


def _add_common_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("common options")
    group.add_argument("--json", action="store_true", help="print one JSON document, not tables")
    group.add_argument("--quiet", action="store_true", help="show no progress")
    group.add_argument("--no-cache", action="store_true", help="neither read nor write compiled code on disk")


def _discard_output() -> None:
    """Keep the interpreter's last flush of standard output from failing again."""
    with contextlib.suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
