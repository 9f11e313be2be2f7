"""Turns a live PyTorch model into a factored checkpoint."""

import tempfile
from pathlib import Path
from typing import Any

import torch
from torch import Tensor, nn

from ..checkpoint import Checkpoint, PleatError, replaced, require_free
from . import decoders, networks


def export(model: nn.Module, folder: str | Path, *examples: Tensor, tokenizer: Any = None) -> None:
    """Writes `model` into a new or empty folder, with its factors, zeros and pruned shapes.

    A language model of transformers' takes its `tokenizer`. Any other model is traced, and takes a batch of each input.
    """
    require_free(Path(folder))
    describe(model, *examples, tokenizer=tokenizer).write(folder)


@torch.no_grad()
def describe(model: nn.Module, *examples: Tensor, tokenizer: Any = None) -> Checkpoint:
    """What `export` writes, as a copy that the recipes can work on."""
    if not isinstance(model, nn.Module):
        raise PleatError(f"This takes a model, not a {type(model).__name__}. Load the weights into their model first.")
    if not all(isinstance(example, Tensor) and example.dim() and len(example) for example in examples):
        raise PleatError("An example is a tensor with a batch on its first axis. Give a tokenizer as tokenizer=.")
    if examples and hasattr(model, "lm_head"):
        raise PleatError("A language model takes no examples, only tokenizer=.")
    modes = {module: module.training for module in model.modules()}
    model.eval()
    try:
        described = {"network": networks.describe(model, examples)} if examples else decoders.describe(model)
        checkpoint = Checkpoint({}, _text_files(model, tokenizer))
        copies: dict[Tensor, Tensor] = {}

        def copy(_: str, tensor: Tensor) -> Tensor:
            if tensor not in copies:
                held = torch.float32 if tensor.is_floating_point() else tensor.dtype
                copies[tensor] = tensor.detach().to("cpu", held, copy=True)
                if tensor.dtype != torch.float64:
                    checkpoint.store_like(copies[tensor], tensor)
            return copies[tensor]

        checkpoint.manifest = replaced(described, copy)
        if not examples:
            decoders.check(model, checkpoint)
        return checkpoint
    finally:
        for module, training in modes.items():
            module.training = training


def _text_files(model: Any, tokenizer: Any) -> dict[str, bytes]:
    if tokenizer is None:
        return {}
    with tempfile.TemporaryDirectory() as folder:
        tokenizer.save_pretrained(folder)
        files = {file.name: file.read_bytes() for file in Path(folder).iterdir() if file.is_file()}
    if getattr(model, "generation_config", None) is not None:
        files["generation_config.json"] = model.generation_config.to_json_string().encode()
    return files
