"""A user's strategy, named as `file.py:Class` or `package.module:Class`."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from hashlib import sha256
from importlib import import_module
from pathlib import Path
from traceback import extract_tb
from types import ModuleType
from typing import Any

from ..base.errors import InputError, Problem
from ..cuts.strategy import Strategy
from ..cuts.violation import Violation
from ..faults import Oracle
from ..study import Cut

_SETTINGS = ("name", "exact", "checks", "certified_constraints", "note")


class Loaded(Strategy):
    """Stands for the user's strategy, and says where its code fails.

    A file's text travels with it, so workers run what was read at the start, and need no copy of the file.
    """

    def __init__(self, given: str) -> None:
        # The last colon, since a path on Windows has one of its own.
        place, _, self._class = (f"{given}:" if given.lower().endswith(".py") else given).rpartition(":")
        self._place, self._file, self._folder, self._source = place, "", str(Path.cwd()), None
        if place.lower().endswith(".py"):
            try:
                path = Path(place).expanduser().resolve()
                self._file, self._folder, self._source = str(path), str(path.parent), path.read_bytes()
            except OSError as error:
                message = f"The strategy's file cannot be read ({error.strerror})"
                raise InputError(Problem(message, "Check the path before the colon", file=place)) from None
        elif not all(part.isidentifier() for part in place.split(".")):
            cure = "Write file.py:Class or package.module:Class"
            raise InputError(Problem(f"{place!r} is neither a Python file nor a module", cure))
        vars(self).update({name: getattr(self._strategy, name) for name in _SETTINGS})
        text = self._source or b""
        with suppress(OSError):  # a module need not be a plain file
            text = text or Path(self._file).read_bytes()
        self.fingerprint = f"{sha256(text).hexdigest()} {self._class} {self._strategy.fingerprint}"

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_strategy"}

    def cuts(self, violation: Violation) -> Iterable[Cut]:
        return self._call("cuts", violation)

    def initial_cuts(self, oracle: Oracle) -> Iterable[Cut | None]:
        return self._call("initial_cuts", oracle)

    def constraints(self, oracle: Oracle, x: Any, year: int) -> list[Any]:
        return self._call("constraints", oracle, x, year)

    def refusals(self, oracle: Oracle) -> Iterable[Problem]:
        return self._call("refusals", oracle)

    def _call(self, method: str, *arguments: Any) -> Any:
        with self._locating_errors():
            given = getattr(self._strategy, method)(*arguments)
        return self._lazily(given) if isinstance(given, Iterator) else given

    def _lazily(self, given: Iterator[Any]) -> Iterator[Any]:
        with self._locating_errors():
            yield from given

    @cached_property
    def _strategy(self) -> Strategy:
        if self._folder not in sys.path:  # last, so that it hides nothing that is installed
            sys.path.append(self._folder)
        with self._locating_errors():
            module = self._module()
            self._file = module.__file__ or ""
            if not hasattr(module, self._class):
                own = [n for n, c in vars(module).items() if _is_strategy(c) and not c.__abstractmethods__]
                cure = " or ".join(f"{self._place}:{name}" for name in own)
                cure = f"Write {cure}" if own else "Define a subclass of fcTEP.Strategy with a method cuts"
                message = f"There is no class {self._class!r}" if self._class else "No class is named"
                raise InputError(Problem(message, cure, file=self._place))
            return instance_of(getattr(module, self._class))

    def _module(self) -> ModuleType:
        if self._source is None:
            return import_module(self._place)
        module = ModuleType(f"fctep_strategy_{sha256(self._source).hexdigest()[:16]}")
        module.__file__, sys.modules[module.__name__] = self._file, module  # dataclasses look there
        exec(compile(self._source, self._file, "exec"), vars(module))
        return module

    @contextmanager
    def _locating_errors(self) -> Iterator[None]:
        try:
            yield
        except (InputError, MemoryError):
            raise
        except (Exception, SystemExit) as error:
            frames = extract_tb(error.__traceback__)
            own = [f for f in frames if f.filename == self._file or (not self._file and f.name == "<module>")]
            file, line, words = (own or frames)[-1].filename, (own or frames)[-1].lineno, str(error)
            if isinstance(error, SyntaxError):
                file, line, words = error.filename or self._place, error.lineno, error.msg
            elif isinstance(error, ModuleNotFoundError) and not own:
                cure = "Install it on every machine that solves, or name its file, as in file.py:Class"
                raise InputError(Problem(f"There is no module {error.name!r}", cure)) from error
            message = f"The strategy failed with {type(error).__name__}" + (f": {words}" if words else "")
            where = f"{file}, line {line}" if line else file
            raise InputError(Problem(message, "Mend its code", file=where)) from error


def instance_of(given: Any) -> Strategy:
    cure = "Subclass fcTEP.Strategy, and give it a method cuts(self, violation)"
    if _is_strategy(given):
        try:
            return given()
        except TypeError as error:
            if len(extract_tb(error.__traceback__)) > 1:  # from inside its __init__
                raise
            raise InputError(Problem(f"{given.__name__} cannot be created: {error}", cure)) from error
    if not isinstance(given, Strategy):
        raise InputError(Problem(f"{given!r} is not a strategy", cure))
    return given


def _is_strategy(given: object) -> bool:
    return isinstance(given, type) and issubclass(given, Strategy)
