"""The flag `--version`, which both commands have."""

from importlib import metadata
from typing import Annotated

import typer


def installed_version() -> str:
    return metadata.version("missdag")


def _show(is_wanted: bool) -> None:
    if is_wanted:
        print(f"missdag {installed_version()}")
        raise typer.Exit


Version = Annotated[bool, typer.Option("--version", callback=_show, is_eager=True, help="Print the version.")]
