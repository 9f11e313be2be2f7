"""Runs a manifest in PyTorch, with gradients."""

from torch import Tensor

from ..checkpoint import Checkpoint
from . import decoder, network


def run(checkpoint: Checkpoint, batch: Tensor, states: dict[str, Tensor] | None = None) -> Tensor:
    """The logits for rows of token ids, or a network's first output. `states` gets the values between layers."""
    if "network" in checkpoint.manifest:
        return network.output(checkpoint.manifest["network"], batch, states)
    return decoder.logits(checkpoint.decoder, batch, states)
