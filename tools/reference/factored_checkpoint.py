"""Writes a factored checkpoint as docs/checkpoint.md describes it, and its logits from dense matrices in float64.

Usage: factored_checkpoint.py loader/src/test/resources/models/factored
"""

import json
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from safetensors.numpy import save_file

Array: TypeAlias = NDArray[Any]
Json = dict[str, Any]

WIDTH = 48
HEAD = 8
VOCABULARY = 37
EPSILON = 1e-5
TOKENS = [3, 1, 4, 15, 9, 26, 5, 35, 8]

random = np.random.default_rng(1)
tensors: dict[str, Array] = {}


@dataclass
class Form:
    """What the manifest says, and the dense matrix that it stands for."""

    entry: Json
    dense: Array


def store(values: Array) -> str:
    name = f"tensor{len(tensors)}"
    tensors[name] = np.ascontiguousarray(values)
    return name


def gaussian(outputs: int, inputs: int) -> Array:
    return random.normal(0, inputs**-0.5, (outputs, inputs))


def matrix(values: Array) -> Form:
    values = values.astype(np.float16)
    return Form({"type": "matrix", "matrix": store(values)}, values.astype(np.float64))


def chain(first: Form, second: Form) -> Form:
    return Form({"type": "chain", "parts": [first.entry, second.entry]}, second.dense @ first.dense)


def low_rank_plus_sparse(outputs: int, inputs: int, rank: int) -> Form:
    """The largest 30% of a matrix, plus the truncated SVD of the rest."""
    weight = gaussian(outputs, inputs)
    large = np.where(abs(weight) > np.quantile(abs(weight), 0.7), weight, 0)
    left, values, right = np.linalg.svd(weight - large, full_matrices=False)
    sparse, low_rank = matrix(large), chain(matrix(right[:rank]), matrix(left[:, :rank] * values[:rank]))
    return Form({"type": "sum", "parts": [sparse.entry, low_rank.entry]}, sparse.dense + low_rank.dense)


def two_of_four(outputs: int, inputs: int) -> Form:
    runs = gaussian(outputs, inputs).reshape(-1, 4)
    np.put_along_axis(runs, np.argsort(abs(runs))[:, :2], 0, axis=1)
    return matrix(runs.reshape(outputs, inputs))


def hadamard(width: int, block: int) -> Form:
    signs: Array = np.ones((1, 1))
    while len(signs) < block:
        signs = np.kron([[1, 1], [1, -1]], signs)
    entry = {"type": "hadamard", "width": width, "block": block}
    return Form(entry, np.kron(np.eye(width // block), signs / block**0.5))


def rotation(width: int, block: int) -> Form:
    turn = np.linalg.qr(gaussian(block, block))[0].astype(np.float32)
    return Form({"type": "rotation", "width": width, "matrix": store(turn)}, np.kron(np.eye(width // block), turn))


def permutation(width: int) -> Form:
    sources = random.permutation(width)
    return Form({"type": "permutation", "inputs": width, "sources": store(sources)}, np.eye(width)[sources])


def diagonal(width: int) -> Form:
    factors = random.normal(1, 0.3, width).astype(np.float32)
    return Form({"type": "diagonal", "factors": store(factors)}, np.diag(factors))


def norm(hidden: Array) -> tuple[Json, Array]:
    gain = random.normal(1, 0.2, WIDTH).astype(np.float32)
    normed = hidden / np.sqrt((hidden**2).mean(-1, keepdims=True) + EPSILON) * gain
    return {"gain": store(gain), "epsilon": EPSILON}, normed


def attention(hidden: Array, forms: dict[str, Form], key_value_head_of: list[int]) -> tuple[Json, Array]:
    before, normed = norm(hidden)
    frequencies = (100.0 ** (-np.arange(0, HEAD, 2) / HEAD)).astype(np.float32)
    angles = np.arange(len(hidden))[:, None, None] * frequencies

    def heads(name: str) -> Array:
        rows: Array = (normed @ forms[name].dense.T).reshape(len(hidden), -1, HEAD)
        if name != "value":
            low, high = np.split(rows, 2, axis=-1)
            cos, sin = np.cos(angles), np.sin(angles)
            rows = np.concatenate([low * cos - high * sin, high * cos + low * sin], axis=-1)
        if name + "Turn" in forms:
            rows = (rows.reshape(len(hidden), -1) @ forms[name + "Turn"].dense.T).reshape(rows.shape)
        return rows

    scores = np.einsum("qhd,khd->hqk", heads("query"), heads("key")[:, key_value_head_of]) * HEAD**-0.5
    weights = np.tril(np.exp(scores))
    mixed = np.einsum("hqk,khd->qhd", weights / weights.sum(-1, keepdims=True), heads("value")[:, key_value_head_of])
    sublayer = {
        **{name: {"form": form.entry} for name, form in forms.items()},
        "heads": {
            "width": HEAD,
            "keyValueHeads": max(key_value_head_of) + 1,
            "keyValueHeadOf": key_value_head_of,
            "scale": HEAD**-0.5,
        },
        "rotary": {"frequencies": store(frequencies)},
    }
    return {"before": before, "sublayer": sublayer}, hidden + mixed.reshape(len(hidden), -1) @ forms["output"].dense.T


def mlp(hidden: Array, gate: Form, up: Form, down: Form) -> tuple[Json, Array]:
    before, normed = norm(hidden)
    bias = random.normal(0, 0.2, WIDTH).astype(np.float32)
    gates = normed @ gate.dense.T
    update = (gates / (1 + np.exp(-gates)) * (normed @ up.dense.T)) @ down.dense.T + bias
    sublayer = {
        "gate": {"form": gate.entry},
        "up": {"form": up.entry},
        "down": {"form": down.entry, "bias": store(bias)},
        "activation": "silu",
    }
    return {"before": before, "sublayer": sublayer}, hidden + update


def blocks(hidden: Array) -> tuple[list[Json], Array]:
    """Each has its own head count and MLP width. The second has no attention, and the third no MLP."""
    first: Json = {}
    second: Json = {}
    third: Json = {}
    basis = matrix(gaussian(11, WIDTH))
    forms = {
        "query": chain(basis, matrix(gaussian(4 * HEAD, 11))),
        "key": chain(basis, matrix(gaussian(2 * HEAD, 11))),
        "value": low_rank_plus_sparse(2 * HEAD, WIDTH, 3),
        "output": matrix(gaussian(WIDTH, 4 * HEAD)),
    }
    first["attention"], hidden = attention(hidden, forms, [0, 0, 1, 1])
    gate, up = low_rank_plus_sparse(64, WIDTH, 5), chain(basis, matrix(gaussian(64, 11)))
    first["mlp"], hidden = mlp(hidden, gate, up, two_of_four(WIDTH, 64))
    gate = chain(permutation(WIDTH), matrix(gaussian(20, WIDTH)))
    up = chain(hadamard(WIDTH, 16), matrix(gaussian(20, WIDTH)))
    second["mlp"], hidden = mlp(hidden, gate, up, matrix(gaussian(WIDTH, 20)))
    forms = {
        "query": matrix(gaussian(3 * HEAD, WIDTH)),
        "key": matrix(gaussian(HEAD, WIDTH)),
        "value": matrix(gaussian(HEAD, WIDTH)),
        "output": low_rank_plus_sparse(WIDTH, 3 * HEAD, 1),
        "queryTurn": rotation(3 * HEAD, HEAD),
        "keyTurn": hadamard(HEAD, HEAD),
    }
    third["attention"], hidden = attention(hidden, forms, [0, 0, 0])
    return [first, second, third], hidden


def main(folder: Path) -> None:
    table = matrix(gaussian(VOCABULARY, WIDTH))
    entries, hidden = blocks(table.dense[TOKENS])
    final_norm, normed = norm(hidden)
    head = chain(diagonal(WIDTH), table)
    transformer = {
        "architecture": "example",
        "contextLength": 64,
        "embedding": {"tokens": table.entry["matrix"]},
        "blocks": entries,
        "finalNorm": final_norm,
        "head": {"form": head.entry},
    }
    folder.mkdir(exist_ok=True)
    save_file(tensors, folder / "model.safetensors")
    (folder / "pleat.json").write_text(json.dumps({"version": 1, "transformer": transformer}) + "\n")
    expected = {"tokens": TOKENS, "logits": (normed @ head.dense.T).round(6).tolist()}
    (folder / "expected.json").write_text(json.dumps(expected) + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
