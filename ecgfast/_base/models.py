"""How every kind of trained model is stored, loaded, and chosen by a `model=` argument."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Generic, TypeVar

from numpy.typing import NDArray

from ecgfast._base.errors import FormatError, InputError
from ecgfast._base.storage import Bundle, PathLike, load_bundle, save_bundle

Model = TypeVar("Model")


@dataclass(frozen=True)
class ModelFormat(Generic[Model]):
    """`build` makes a `model_type` of a file's contents, and raises any usual error if they do not fit."""

    kind: str
    version: int
    model_type: type[Model]
    build: Callable[[Bundle], Model]
    shipped_path: Path
    source: str  # how to come by such a model

    def save(self, path: PathLike, settings: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]]) -> None:
        save_bundle(path, self.kind, self.version, settings, arrays)

    def load(self, path: PathLike) -> Model:
        bundle = load_bundle(path, self.kind, self.version)
        try:
            return self.build(bundle)
        except (IndexError, KeyError, TypeError, ValueError) as error:
            raise FormatError(
                f"{path} is damaged or from a later release ({error}); upgrade ecgfast, or {self.source}"
            ) from error

    @cached_property
    def shipped(self) -> Model:
        return self.load(self.shipped_path)

    def chosen(self, model: Model | PathLike | None) -> Model:
        """The model itself, the one in a file, or the shipped one."""
        if model is None:
            return self.shipped
        if isinstance(model, str | os.PathLike):
            return self.load(model)
        if not isinstance(model, self.model_type):
            raise InputError(
                f"model must be a {self.model_type.__name__} or the path of one, "
                f"not {type(model).__name__}; {self.source}"
            )
        return model
