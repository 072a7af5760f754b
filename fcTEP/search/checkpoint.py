"""A search's memory as plain JSON, so that a killed run can go on."""

import json
from dataclasses import asdict
from hashlib import sha256
from math import isfinite
from pathlib import Path
from typing import Any

import numpy as np

from ..base.arrays import Bools
from ..base.errors import InputError, Problem
from ..master.model import WatchedRating
from ..study import Cut, Study
from .memory import Memory, PricedState, Proof

FORMAT = 1
FILE_NAME = "checkpoint.json"

_START_AFRESH = "Run without --resume, or choose another output folder"


def checkpoint_text(memory: Memory, study: Study, strategy: str) -> str:
    def items(state: Bools) -> list[int]:
        return np.flatnonzero(state).tolist()

    def stored(known: PricedState) -> dict[str, Any]:
        on = known.on if known.point is None else known.point.on
        keep = on is not None and any(known is chosen for chosen in best)
        off = {"off": items(~on.ravel())} if keep and on is not None else {}
        return {"state": items(known.state), "cost": known.cost, **off}

    best = memory.best_chain() or []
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
        "doubtful": None if memory.doubtful is None else list(map(items, memory.doubtful)),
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
            raise refusal("This checkpoint belongs to a different study, or to other settings of it")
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
    if content.get("doubtful") is not None:
        memory.doubtful = np.array(list(map(state, content["doubtful"])))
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
