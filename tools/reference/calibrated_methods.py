"""Writes what the calibrated compression methods should give, from their textbook forms in double precision.

It also writes the statistics of a tiny Llama's layer inputs, taken by hooks in transformers.

Usage: calibrated_methods.py   (needs torch and transformers; run tiny_models.py first)
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import torch
import transformers
from numpy.typing import NDArray
from safetensors.numpy import save_file
from tiny_models import OUT

Array: TypeAlias = NDArray[np.float64]

TARGET = Path(__file__).resolve().parents[2] / "compress/src/test/resources/calibrated-methods.safetensors"
ROWS, COLUMNS, TOKENS, GROUP = 20, 160, 200, 32


def eliminate(weights: Array, gram: Array, fix: Callable[[int, Array, Array], Array]) -> Array:
    """Optimal Brain Surgeon, a column at a time, with the inverse Hessian of the free columns made afresh."""
    weights = weights.copy()
    hessian = gram + 0.01 * np.mean(np.diag(gram)) * np.eye(COLUMNS)
    inverses = [np.linalg.inv(hessian[j:, j:])[0] for j in range(COLUMNS)]
    costs = np.array([1 / inverse[0] for inverse in inverses])
    for j, inverse in enumerate(inverses):
        fixed = fix(j, weights, costs)
        weights[:, j:] -= np.outer(weights[:, j] - fixed, inverse / inverse[0])
        weights[:, j] = fixed
    return weights


def lowest(scores: Array, run: int) -> NDArray[np.bool_]:
    """The lower half of each run of scores."""
    ranks = scores.reshape(-1, run).argsort(axis=1).argsort(axis=1)
    return (ranks < run // 2).reshape(scores.shape)


def wanda(weights: Array, gram: Array, run: int) -> Array:
    return np.where(lowest(np.abs(weights) * np.sqrt(np.diag(gram)), run), 0, weights)


def sparsegpt(weights: Array, gram: Array, span: int) -> Array:
    removed = np.zeros(weights.shape, dtype=bool)

    def fix(j: int, current: Array, costs: Array) -> Array:
        if j % span == 0:
            scores = current[:, j : j + span] ** 2 * costs[j : j + span]
            removed[:, j : j + span] = lowest(scores, 4 if span == 4 else scores.size)
        return np.where(removed[:, j], 0, current[:, j])

    return eliminate(weights, gram, fix)


def half(values: Array) -> Array:
    return values.astype(np.float16).astype(np.float64)


def nearest(values: Array, grid: Array, bits: int) -> Array:
    """The grid is a column of scales and a column of minimums."""
    first = -(2 ** (bits - 1)) if bits > 3 else 0
    levels = np.clip(np.rint((values - grid[:, 1:]) / grid[:, :1]), first, first + 2**bits - 1)
    return np.asarray(levels * grid[:, :1] + grid[:, 1:])


def best_grid(group: Array, costs: Array, bits: int) -> Array:
    low, high = group.min(axis=1), group.max(axis=1)
    grids = []
    for share in 1 - np.arange(-4, 9) * min(0.06, 0.5 / 2**bits):
        if bits > 3:
            grid = [share * np.where(high > -low, high, low) / -(2 ** (bits - 1)), np.zeros(ROWS)]
        else:
            grid = [share * (high - low) / (2**bits - 1), (low + high - share * (high - low)) / 2]
        grids.append(half(np.stack(grid, axis=1)))
    errors = np.array([(group - nearest(group, grid, bits)) ** 2 @ costs for grid in grids])
    return np.array(grids)[errors.argmin(axis=0), np.arange(ROWS)]


def gptq(weights: Array, gram: Array, bits: int) -> Array:
    order = np.argsort(-np.diag(gram))
    back = np.argsort(order)

    def fix(j: int, current: Array, costs: Array) -> Array:
        start = order[j] // GROUP * GROUP
        grid = best_grid(weights[:, start : start + GROUP], costs[back][start : start + GROUP], bits)
        return nearest(current[:, j : j + 1], grid, bits)[:, 0]

    return eliminate(weights[:, order], gram[np.ix_(order, order)], fix)[:, back]


def low_rank(weights: Array, inputs: Array, rank: int) -> Array:
    """Projects on the leading directions of the outputs, which needs no whitening."""
    directions = np.linalg.svd(weights @ inputs.T)[0][:, :rank]
    return np.asarray(directions @ directions.T @ weights)


def single_layer(random: np.random.Generator) -> dict[str, Array]:
    weights = half(random.standard_normal((ROWS, COLUMNS)))
    common = random.standard_normal((TOKENS, 8)) @ random.standard_normal((8, COLUMNS))
    inputs = half((random.standard_normal((TOKENS, COLUMNS)) + common / 2) * random.uniform(0.3, 3, COLUMNS))
    gram = inputs.T @ inputs
    return {
        "weights": weights,
        "inputs": inputs,
        "wanda/0.5": wanda(weights, gram, COLUMNS),
        "wanda/2:4": wanda(weights, gram, 4),
        "sparsegpt/0.5": sparsegpt(weights, gram, 128),
        "sparsegpt/2:4": sparsegpt(weights, gram, 4),
        "gptq/3": gptq(weights, gram, 3),
        "gptq/4": gptq(weights, gram, 4),
        "svd/7": low_rank(weights, inputs, 7),
        "svd/values": np.linalg.svd(weights @ inputs.T)[1],
    }


def observe(windows: torch.Tensor, factor: float) -> dict[str, Array]:
    """The inputs in the second block, and the log probabilities, with every block's matrices scaled."""
    model: Any = transformers.AutoModelForCausalLM.from_pretrained(
        OUT / "llama", dtype=torch.float64, attn_implementation="eager"
    )
    for parameter in model.model.layers.parameters():
        parameter *= factor if parameter.dim() == 2 else 1
    block = model.model.layers[1]
    modules = {
        "QUERY": block.self_attn.q_proj,
        "OUTPUT": block.self_attn.o_proj,
        "UP": block.mlp.up_proj,
        "DOWN": block.mlp.down_proj,
        "hidden": block.post_attention_layernorm,
        "last": model.model.norm,
    }
    seen: dict[str, Array] = {}
    for name, module in modules.items():
        module.register_forward_pre_hook(
            lambda _, given, name=name: seen.update({name: given[0].flatten(0, 1).numpy()})
        )
    seen["logs"] = model(windows).logits[:, :-1].log_softmax(-1).flatten(0, 1).numpy()
    return seen


def statistics(random: np.random.Generator) -> dict[str, Array]:
    windows = random.integers(0, 48, (3, 24))
    source, halved = (observe(torch.tensor(windows), factor) for factor in (1, 0.5))
    found = {"windows": windows.astype(np.float64)}
    for role in ("QUERY", "OUTPUT", "UP", "DOWN"):
        found[f"{role}/gram"] = halved[role].T @ halved[role]
        found[f"{role}/drift"] = (source[role] - halved[role]).T @ halved[role]
        found[f"{role}/source"] = source[role].T @ source[role]
    found["DOWN/hidden"] = (source["hidden"] - halved["hidden"]).T @ halved["DOWN"]
    found["DOWN/means"] = halved["DOWN"].mean(axis=0)
    kl = (np.exp(source["logs"]) * (source["logs"] - halved["logs"])).sum(axis=1).mean()
    loss = -np.take_along_axis(halved["logs"], windows[:, 1:].reshape(-1, 1), axis=1).mean()
    cosine = torch.cosine_similarity(torch.tensor(source["last"]), torch.tensor(halved["last"])).mean().item()
    return found | {"scores": np.array([kl, loss, cosine])}


if __name__ == "__main__":
    generator = np.random.default_rng(0)
    with torch.no_grad():
        tensors = single_layer(generator) | statistics(generator)
    exact_in_half = ("weights", "inputs", "wanda/0.5", "wanda/2:4")
    save_file(
        {
            name: np.ascontiguousarray(values, dtype=np.float16 if name in exact_in_half else np.float32)
            for name, values in tensors.items()
        },
        TARGET,
    )
