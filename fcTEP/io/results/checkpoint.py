"""A search's memory as plain JSON, so that a killed run can go on."""

import json
import logging
import os
import time
from dataclasses import asdict
from hashlib import sha256
from math import inf, isfinite
from pathlib import Path
from typing import Any

import numpy as np

from ...base.arrays import Bools
from ...base.errors import InputError, Problem
from ...records.memory import Memory, PricedState, Proof
from ...study import Cut, Study
from ...study.operating import WatchedRating
from .folder import write_files

FORMAT = 1
FILE_NAME = "checkpoint.json"

_LEAST_SECONDS = 1.0  # between saves
_START_AFRESH = "Run without --resume, or choose another output folder"


class Checkpoint:
    """The file in which one run keeps its memory."""

    def __init__(self, folder: Path, study: Study, strategy: str) -> None:
        self.path, self._study, self._strategy = folder / FILE_NAME, study, strategy
        self._due, self._failing = -inf, False

    def read(self) -> Memory | None:
        return read_checkpoint(self.path, self._study, self._strategy) if os.path.exists(self.path) else None

    def files(self, memory: Memory) -> dict[str, bytes]:
        return {FILE_NAME: _text(memory, self._study, self._strategy).encode()}

    def save_if_due(self, memory: Memory) -> None:
        if time.monotonic() >= self._due:
            self.save(memory)

    def save(self, memory: Memory) -> None:
        started = time.monotonic()
        try:
            write_files({self.path: self.files(memory)[FILE_NAME]}, self._study)
            self._failing = False
        except InputError as error:
            # A disk that fills up in mid-run costs the checkpoint, not the search.
            if not self._failing:
                logging.getLogger(__name__).warning("The checkpoint was not updated. %s", error)
            self._failing = True
        self._due = started + max(_LEAST_SECONDS, 30 * (time.monotonic() - started))


def _text(memory: Memory, study: Study, strategy: str) -> str:
    def items(state: Bools) -> list[int]:
        return np.flatnonzero(state).tolist()

    def stored(known: PricedState) -> dict[str, Any]:
        on = known.on if known.point is None else known.point.on
        keep = on is not None and any(known is chosen for chosen in best)
        off = {"off": items(~on.ravel())} if keep and on is not None else {}
        return {"state": items(known.state), "cost": known.cost, **off}

    best = memory.priced(memory.plan) or []
    years = [
        {
            "known": list(map(stored, year.known.values())),
            "proofs": [
                {"present": items(p.low), "absent": items(~p.high), "bound": _stored(p.bound)}
                for p in year.proofs.values()
            ],
        }
        for year in memory.years
    ]
    content = {
        "format": FORMAT,
        "study": study.fingerprint,
        "strategy": strategy,
        "basis": memory.basis,
        "plan": None if memory.plan is None else list(map(items, memory.plan)),
        "bound": _stored(memory.bound),
        "cuts": [asdict(cut) for cut in memory.cuts],
        "watched": list(memory.watched),
        "years": years,
    }
    return json.dumps(content | {"checksum": _checksum(content)}, allow_nan=False)


def read_checkpoint(path: Path, study: Study, strategy: str) -> Memory:
    """Refuses a checkpoint of another study or strategy, whose cuts and bounds would not hold."""

    def refusal(message: str) -> InputError:
        return InputError(Problem(message, _START_AFRESH, file=str(path)))

    try:
        content = json.loads(path.read_bytes())
        if content["format"] > FORMAT:
            raise refusal(f"This checkpoint has format {content['format']}, which only a newer fcTEP reads")
        if content.pop("checksum") != _checksum(content):
            raise refusal("This checkpoint is damaged, or was edited")
        if content["study"] != study.fingerprint:
            raise refusal(
                "This checkpoint belongs to a different study, to other settings of it, "
                "or to an earlier release's reading of its files"
            )
        if content["strategy"] != strategy:
            raise refusal(f"This checkpoint was made with the strategy {content['strategy']!r}")
        return _memory(content, study)
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError, RecursionError) as error:
        raise refusal(f"This checkpoint cannot be read ({error})") from None


def _memory(content: dict[str, Any], study: Study) -> Memory:
    def state(items: list[int]) -> Bools:
        mask = np.zeros(len(study.investments), dtype=bool)
        mask[items] = True
        return mask

    memory = Memory.empty(study.years)
    memory.bound, memory.basis = float(content["bound"]), content.get("basis", "unknown")
    if content.get("plan") is not None:
        memory.plan = np.array(list(map(state, content["plan"])))
    memory.watched = frozenset(WatchedRating(*watch) for watch in content["watched"])
    for stored in content["cuts"]:
        fields: dict[str, Any] = {key: tuple(v) if isinstance(v, list) else v for key, v in stored.items()}
        memory.cuts.append(Cut(**fields))
    for year, stored in zip(memory.years, content["years"], strict=True):
        for known in stored["known"]:
            on = np.ones((len(study.generators), len(study.blocks)), dtype=bool)
            on.flat[known.get("off", [])] = False
            year.add_known(
                PricedState(state(known["state"]), float(known["cost"]), on=on if "off" in known else None)
            )
        for proof in stored["proofs"]:
            year.add_proof(Proof(state(proof["present"]), ~state(proof["absent"]), float(proof["bound"])))
    return memory


def _checksum(content: dict[str, Any]) -> str:
    """One changed digit in a bound would otherwise pass for a proof."""
    return sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def _stored(bound: float) -> float | str:
    """JSON has no infinity."""
    return bound if isfinite(bound) else str(bound)
