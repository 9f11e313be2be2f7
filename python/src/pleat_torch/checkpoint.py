"""Factored checkpoints, as manifests with each tensor in the place of its name."""

import json
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import torch
from safetensors import SafetensorError
from safetensors.torch import load_file, save_file
from torch import Tensor

Node = dict[str, Any]
"""An object of the manifest that docs/format.md describes."""

_MANIFEST = "pleat.json"
_WEIGHTS = "model.safetensors"
_MODELS = ("transformer", "network")
_TENSOR_KEYS = frozenset(
    [
        "matrix",
        "factors",
        "sources",
        "gain",
        "bias",
        "tokens",
        "positions",
        "types",
        "frequencies",
        "longFrequencies",
        "tables",
        "taps",
        "floats",
        "words",
        "table",
        "terms",
    ]
)


class PleatError(ValueError):
    """Bad input. The message names the cause."""


@dataclass
class Checkpoint:
    """A model in Pleat's terms. Its floats are float32, and a tensor that stands in two places is shared."""

    manifest: Node
    files: dict[str, bytes] = field(default_factory=dict)
    """The tokenizer and its kin, by file name."""
    types: dict[Tensor, torch.dtype] = field(default_factory=dict)
    """How tensors are stored, if not as they are held."""

    @property
    def decoder(self) -> Node:
        transformer: Node | None = self.manifest.get("transformer")
        if transformer is None or "readout" in transformer:
            raise PleatError("This needs a language model, and the checkpoint holds an encoder or a network.")
        return transformer

    def note(self, step: str) -> None:
        """Adds a step to the recipe that `pleat inspect` shows."""
        origin = self.manifest.setdefault("origin", {"source": "PyTorch", "recipe": ""})
        origin["recipe"] = f"{origin['recipe']} {step}".strip()

    def derived(self) -> "Checkpoint":
        """A model to rebuild, over the same tensors. It has no nested sizes, which hold only for this one."""
        manifest = outline(self.manifest)
        manifest.pop("sizes", None)
        return Checkpoint(manifest, self.files, dict(self.types))

    def store_like(self, made: Tensor, source: Tensor) -> Tensor:
        self.types[made] = self.types.get(source, source.dtype)
        return made

    @torch.no_grad()
    def round(self) -> None:
        """Gives each tensor the values that the file will hold."""
        for tensor in tensors(self.manifest):
            tensor.copy_(tensor.to(self.types.get(tensor, tensor.dtype)))

    def write(self, folder: str | Path) -> None:
        stored: dict[str, Tensor] = {}
        names: dict[Tensor, str] = {}

        def name(place: str, tensor: Tensor) -> str:
            if tensor not in names:
                names[tensor] = place
                stored[place] = tensor.to(self.types.get(tensor, tensor.dtype))
            return names[tensor]

        manifest = {"version": 1} | {key: replaced(value, name, key) for key, value in self.manifest.items()}
        write_folder(folder, _WEIGHTS, stored, self.files | {_MANIFEST: json.dumps(manifest, indent=1).encode()})


def read(folder: str | Path) -> Checkpoint:
    """Reads what `pleat export` or this package wrote."""
    folder = Path(folder)
    if not (folder / _MANIFEST).is_file():
        what = "is not a factored checkpoint" if folder.exists() else "does not exist"
        raise PleatError(f"{folder} {what}. Make one with: pleat export MODEL -o FOLDER")
    checkpoint = Checkpoint(read_json(folder / _MANIFEST))
    if checkpoint.manifest.get("version") != 1:
        raise PleatError(f"{folder} has manifest version {checkpoint.manifest.get('version')}, and this reads 1.")
    held: dict[str, Tensor] = {}
    for file in sorted(folder.iterdir()):
        if file.suffix == ".safetensors":
            for name, tensor in read_tensors(file).items():
                held[name] = tensor.float() if tensor.is_floating_point() else tensor
                checkpoint.types[held[name]] = tensor.dtype
        elif file.suffix in (".json", ".jinja", ".md", ".txt") and file.name not in (
            _MANIFEST,
            f"{_WEIGHTS}.index.json",
        ):
            checkpoint.files[file.name] = file.read_bytes()

    def resolved(value: Any, key: str) -> Any:
        if isinstance(value, dict):
            return {inner: resolved(item, inner) for inner, item in value.items()}
        if isinstance(value, list):
            return [resolved(item, key) for item in value]
        if isinstance(value, str) and key in _TENSOR_KEYS:
            if value not in held:
                raise PleatError(f"{folder} has no tensor {value}. Export it again.")
            return held[value]
        return value

    for key in checkpoint.manifest.keys() & _MODELS:
        checkpoint.manifest[key] = resolved(checkpoint.manifest[key], key)
    return checkpoint


def replaced(value: Any, change: Callable[[str, Tensor], Any], place: str = "") -> Any:
    """A copy of a tree without its Nones, and with what `change` gives for each tensor and its place."""
    if isinstance(value, Tensor):
        return change(place, value)
    if isinstance(value, dict):
        return {key: replaced(item, change, f"{place}.{key}") for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [replaced(item, change, f"{place}.{i}") for i, item in enumerate(value)]
    return value


def outline(value: Any) -> Any:
    """A copy of a tree that shares its tensors."""
    return replaced(value, lambda _, tensor: tensor)


def tensors(value: Any) -> list[Tensor]:
    """Each tensor of a tree, once."""
    found: dict[Tensor, None] = {}
    replaced(value, lambda _, tensor: found.setdefault(tensor))
    return list(found)


def nodes(value: Any) -> Iterator[Node]:
    """Each object of a tree, the outer ones first."""
    if isinstance(value, dict):
        yield value
        value = list(value.values())
    if isinstance(value, list):
        for item in value:
            yield from nodes(item)


def read_json(file: Path) -> Node:
    try:
        value = json.loads(file.read_bytes())
    except ValueError as error:
        raise PleatError(f"{file} is not JSON: {error}") from error
    if not isinstance(value, dict):
        raise PleatError(f"{file} should hold a JSON object.")
    return value


def read_tensors(file: Path) -> dict[str, Tensor]:
    try:
        return load_file(file)
    except SafetensorError as error:
        raise PleatError(f"{file} is not a whole safetensors file: {error}") from error


def require_free(folder: Path) -> None:
    """Call it before training too, so that no work is lost to a taken name."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise PleatError(f"{folder} exists and is not an empty folder. Choose another name.")
    if not folder.resolve().parent.is_dir() or not os.access(folder.resolve().parent, os.W_OK):
        raise PleatError(f"{folder.resolve().parent} is not a folder that can be written to.")


def write_folder(folder: str | Path, weights: str, stored: dict[str, Tensor], files: dict[str, bytes]) -> None:
    """The folder appears whole or not at all."""
    require_free(Path(folder))
    target = Path(folder).resolve()
    for name, tensor in stored.items():
        if not tensor.isfinite().all():
            raise PleatError(f"{name} holds a value that is not finite as {tensor.dtype}, so nothing was written.")
    copies = {
        name: tensor.detach().cpu().clone(memory_format=torch.contiguous_format) for name, tensor in stored.items()
    }
    with tempfile.TemporaryDirectory(dir=target.parent, prefix=f".{target.name}.") as scratch:
        pending = Path(scratch, target.name)
        pending.mkdir()
        for name, content in files.items():
            (pending / name).write_bytes(content)
        save_file(copies, pending / weights)
        shutil.copymode(pending / next(iter(files)), pending / weights)  # safetensors lets only the owner read
        if target.exists():
            target.rmdir()
        pending.rename(target)
