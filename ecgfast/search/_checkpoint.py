"""Checkpoints. A search resumes by replaying its strategy on their scores.

Version 2 adds the solutions that the next candidates start from.
"""

import hashlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ecgfast._base.errors import FormatError, InputError
from ecgfast._base.storage import PathLike, load_bundle, save_bundle
from ecgfast.search._evaluator import OUTCOME
from ecgfast.search._ledger import Ledger

KIND = "search checkpoint"
VERSION = 2


def digest(parts: Iterable[Any]) -> str:
    """Of arrays by their bytes, and of anything else by its text."""
    hasher = hashlib.sha256()
    for part in parts:
        is_array = isinstance(part, np.ndarray)
        hasher.update(repr(part.shape if is_array else part).encode())
        hasher.update(np.ascontiguousarray(part).data if is_array else b"")
    return hasher.hexdigest()[:24]


class Checkpoint:
    """`identity` holds a digest of each thing that the scores depend on, under a name for messages."""

    def __init__(self, path: PathLike, identity: Mapping[str, str], seed: int) -> None:
        self.path, self.identity, self.seed = Path(path), dict(identity), seed

    def open(self, ledger: Ledger) -> None:
        """Restores the ledger and the seed. A new file is written at once, so that a bad path fails early."""
        if not self.path.exists():
            self.save(ledger)
            return
        bundle = load_bundle(self.path, KIND, VERSION)
        try:
            stored = bundle.settings["identity"]
            changed = [name for name in self.identity | stored if stored.get(name) != self.identity.get(name)]
            seed = int(bundle.settings["seed"])
            digests = bundle.arrays["digests"]
            outcomes = np.zeros((len(digests), ledger.outcomes.shape[1]), OUTCOME)
            for name in () if changed else OUTCOME.names or ():
                outcomes[name] = bundle.arrays[name]
            if bundle.version > 1 and not changed:
                ledger.lineage.restore(bundle.arrays)
        except (AttributeError, KeyError, TypeError, ValueError) as error:
            raise FormatError(f"the checkpoint {self.path} is damaged; delete it to start again") from error
        if changed and not len(digests):  # a search that failed before its first score left nothing to keep
            self.save(ledger)
        elif changed:
            raise InputError(
                f"the checkpoint {self.path} comes from a search that differs in its {', '.join(changed)}; "
                "restore those, or delete the checkpoint, or name another file"
            )
        else:
            self.seed = seed
            ledger.restore(digests, outcomes)

    def save(self, ledger: Ledger) -> None:
        arrays = {name: ledger.outcomes[name] for name in OUTCOME.names or ()} | ledger.lineage.to_arrays()
        arrays["digests"] = np.array(ledger.digests[: len(ledger.outcomes)], np.uint32)
        save_bundle(self.path, KIND, VERSION, {"identity": self.identity, "seed": self.seed}, arrays)
