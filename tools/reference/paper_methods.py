"""Writes what DipSVD, the lasso, RIA and RCPU should give for the layer of calibrated_methods.py.

It also writes how much of two tiny adapters survives at rank 1.

Each is computed from the inputs themselves, not from their Gram matrix, and by SciPy or scikit-learn where they can.

Usage: paper_methods.py   (needs scipy, scikit-learn and peft; run calibrated_methods.py first)
"""

from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from peft import PeftModel
from peft.tuners.lora import LoraLayer
from safetensors.numpy import load_file, save_file
from scipy.linalg import orthogonal_procrustes
from sklearn.linear_model import Lasso, Ridge
from tiny_models import OUT as MODELS
from transformers import AutoModelForCausalLM

Array: TypeAlias = NDArray[np.float64]

RESOURCES = Path(__file__).resolve().parents[2] / "compress/src/test/resources"
PENALTY = 300


def dipsvd(weights: Array, inputs: Array) -> dict[str, Array]:
    importance = np.sqrt([column @ inputs @ inputs.T @ column for column in inputs.T])
    boosts = np.where(importance >= np.sort(importance)[-5], 30.0, 1.0)
    directions, values, _ = np.linalg.svd(weights @ (inputs * boosts).T)
    kept = directions[:, :7]
    return {"dipsvd/7": kept @ kept.T @ weights, "dipsvd/values": values, "dipsvd/boosts": boosts}


def lasso(weights: Array, inputs: Array) -> Array:
    solver = Lasso(alpha=PENALTY / len(inputs), fit_intercept=False, tol=1e-12, max_iter=1_000_000)
    return np.asarray(solver.fit(inputs, inputs @ weights.T).coef_)


def optiprune(weights: Array, inputs: Array) -> dict[str, Array]:
    sizes, norms = np.abs(weights), np.linalg.norm(inputs, axis=0)
    scores = (sizes / sizes.sum(axis=0) + sizes / sizes.sum(axis=1, keepdims=True)) * norms**0.5
    return {
        "ria/0.25": np.where(scores > np.quantile(scores, 0.25, axis=1, keepdims=True), weights, 0),
        "outliers": np.array([np.sum(sizes * norms > 5 * np.mean(sizes * norms))], dtype=np.float64),
    }


def rcpu(weights: Array, inputs: Array) -> dict[str, Array]:
    """Keeps the even columns."""
    kept, old = inputs[:, ::2], weights[:, ::2]
    wanted, given = inputs @ weights.T, kept @ old.T
    rotation, trace = orthogonal_procrustes(given, wanted)
    ridge = Ridge(alpha=0.01 * np.mean(np.sum(kept**2, axis=0)), fit_intercept=False)
    return {
        "rcpu/ROTATION": rotation.T @ old,
        "rcpu/SCALED": rotation.T @ old * trace / np.sum(given**2),
        "rcpu/RIDGE": old + ridge.fit(kept, wanted - given).coef_,
        "rcpu/scores": np.linalg.norm(weights, axis=0) * np.linalg.norm(inputs, axis=0) * inputs.var(axis=0),
    }


def energy_at_rank_one(adapter: str) -> Array:
    """Of the updates that PEFT would merge."""
    base = AutoModelForCausalLM.from_pretrained(MODELS / "llama", dtype="float32")
    layers = PeftModel.from_pretrained(base, MODELS.parent / "adapters" / adapter).modules()
    updates = [layer.get_delta_weight("default").numpy() for layer in layers if isinstance(layer, LoraLayer)]
    return np.array([sum(np.linalg.norm(u, 2) ** 2 for u in updates) / sum(np.sum(u**2) for u in updates)])


if __name__ == "__main__":
    source = load_file(RESOURCES / "calibrated-methods.safetensors")
    layer = source["weights"].astype(np.float64), source["inputs"].astype(np.float64)
    tensors = dipsvd(*layer) | optiprune(*layer) | rcpu(*layer) | {f"lasso/{PENALTY}": lasso(*layer)}
    tensors |= {f"squeeze/{adapter}": energy_at_rank_one(adapter) for adapter in ("llama", "patterns")}
    save_file(
        {name: np.ascontiguousarray(values, dtype=np.float32) for name, values in tensors.items()},
        RESOURCES / "paper-methods.safetensors",
    )
