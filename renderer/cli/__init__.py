"""The `renderer` command. Each subcommand imports what it needs when it runs."""

import io
import os
import sys
from importlib import import_module

import typer

from renderer.support.errors import InputError, RendererError

app = typer.Typer(
    help="A forward+ renderer with URP-style lighting. Start with `renderer demo`.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
_COMMANDS = "demo view shot capture explain reference init import_ check bake place_probes doctor"
_COMMANDS += " export copy_glsl schema"
for _name in _COMMANDS.split():  # each is a function in the module of its name
    _command = app.command(_name.rstrip("_").replace("_", "-"))
    _command(getattr(import_module(f"renderer.cli.{_name}"), _name))


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(version("forward-plus-renderer"))
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(
        False, "--version", callback=_print_version, help="Show the version."
    ),
) -> None:
    pass


def main() -> None:
    """Exit status: 0 when done, 2 for bad input, and 1 for anything else."""
    # We spread our own work over the cores. numpy's threads would only spin beside it.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for names that the terminal lacks
    try:
        app(prog_name="renderer")
    except (RendererError, MemoryError, OSError, UnicodeEncodeError) as error:
        if os.environ.get("RENDERER_DEBUG"):
            raise
        message = str(error)
        if isinstance(error, MemoryError):
            message = "out of memory; use a smaller scene or picture"
        elif isinstance(error, UnicodeEncodeError):
            message = f"this system's locale cannot spell {error.object!a}; set PYTHONUTF8=1"
        print(f"error: {message}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
