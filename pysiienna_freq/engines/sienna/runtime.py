"""Starting Julia, which happens on first use and never downloads, and installing it, which does."""

import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from pysiienna_freq.errors import SolveError

_PACKAGE = Path(__file__).resolve().parents[2]
# A wheel carries the Julia files inside the package; a checkout has them beside it.
JULIA_FOLDER = _PACKAGE / "julia" if (_PACKAGE / "julia").is_dir() else _PACKAGE.parent / "julia"
REQUIREMENTS = _PACKAGE / "juliapkg.json"
_REMEDY = "Run `pysiienna-freq setup-sienna` once, or use the native engine, which needs no Julia."


class NotSetUp(SolveError):
    """Julia, or a package that the sienna engine needs, is not installed."""


class Julia:
    """A running Julia, with our two modules loaded when first asked for."""

    def __init__(self, juliacall: Any) -> None:
        self._juliacall = juliacall

    @cached_property
    def hook(self) -> Any:
        return self._load("PysiiennaHook")

    @cached_property
    def study(self) -> Any:
        return self._load("PysiiennaStudy")

    def _load(self, module: str) -> Any:
        main = self._juliacall.Main
        try:
            main.Base.include(main, str(JULIA_FOLDER / f"{module}.jl"))
        except self._juliacall.JuliaError as error:
            raise NotSetUp(f"Julia could not load Sienna's packages: {_message(error)} {_REMEDY}") from error
        return getattr(main, module)

    @contextmanager
    def explained(self, doing: str) -> Iterator[None]:
        """Turn Julia's own exceptions into SolveError. One that began in Python passes as itself."""
        try:
            yield
        except self._juliacall.JuliaError as error:
            raise SolveError(f"Julia failed while {doing}: {_message(error)}") from error


def _message(error: Exception) -> str:
    return str(error).partition("Stacktrace:")[0].strip()


def require_set_up() -> None:
    """Refuse, quickly and without starting Julia, when importing juliacall would have to download."""
    chosen_by_user = "PYTHON_JULIACALL_EXE" in os.environ or "juliacall-exe" in sys._xoptions
    if "juliacall" in sys.modules or chosen_by_user:
        return
    import juliapkg

    try:
        resolved = juliapkg.resolve(dry_run=True)
    except OSError as error:
        raise NotSetUp(f"The sienna engine cannot use its Julia environment: {error}. {_REMEDY}") from error
    if not resolved:
        raise NotSetUp(
            "The sienna engine needs Julia and Sienna's packages, which are missing or out of date in this "
            f"Python environment. {_REMEDY}"
        )


@cache
def start() -> Julia:
    require_set_up()
    # With more threads Julia must handle signals, and Ctrl-C would no longer reach Python.
    os.environ.setdefault("PYTHON_JULIACALL_THREADS", "1")
    import juliacall

    return Julia(juliacall)


def requirements() -> dict[str, str]:
    """The versions asked for, of Julia and of each package."""
    wanted = json.loads(REQUIREMENTS.read_text(encoding="utf-8"))
    return {"Julia": wanted["julia"]} | {name: pin["version"] for name, pin in wanted["packages"].items()}


def install() -> str:
    """Download whatever is missing, precompile it, and give the folder of the Julia environment."""
    import juliapkg

    if juliapkg.offline(None):  # any other argument would set it
        raise SolveError("PYTHON_JULIAPKG_OFFLINE=yes forbids downloads. Unset it, and run this again.")
    try:
        juliapkg.resolve(force=True)
    except Exception as error:  # juliapkg raises plain Exception, among others
        raise SolveError(f"Julia and its packages could not be installed: {error}") from error
    return juliapkg.project()


def loaded_versions() -> list[str]:
    """The versions of Julia and of Sienna's packages, if this process has loaded them."""
    if not start.cache_info().currsize or "study" not in vars(start()):
        return []
    return list(start().study.versions())
