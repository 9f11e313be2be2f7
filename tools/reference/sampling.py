"""Writes what transformers' logits processors leave to sample from, for SamplerTest.

Run from the repository's root: python tools/reference/sampling.py
"""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import torch
from transformers import GenerationConfig, GPT2Config, GPT2LMHeadModel

OUTPUT = Path("runtime/src/test/resources/dev/pleat/runtime/internal/text/sampling.jsonl")
PROBED = 6


@dataclass(frozen=True)
class Case:
    size: int
    temperature: float = 1.0
    top_k: int = 0
    top_p: float = 1.0
    min_p: float = 0.0
    penalty: float = 1.0
    steps: int = 1 << 20  # Distinct logits per nat. Few of them make ties.


def logits_of(case: Case, seed: int) -> list[float]:
    """A bell of logits from -8 to 8 that floats hold exactly. SamplerTest makes the same."""
    state = seed
    logits = []
    for _ in range(case.size):
        total = 0
        for _ in range(4):
            state = (state * 6364136223846793005 + 1442695040888963407) % 2**64
            total += (state >> 40) % (4 * case.steps)
        logits.append(total / case.steps - 8)
    return logits


def processors(case: Case) -> Any:
    """The processors that generate would build, in its order."""
    model: Any = GPT2LMHeadModel(GPT2Config(n_layer=1, n_embd=2, n_head=1))
    config = GenerationConfig(
        do_sample=True,
        temperature=case.temperature,
        top_k=case.top_k,
        top_p=case.top_p,
        min_p=case.min_p or None,
        repetition_penalty=case.penalty,
    )
    model._prepare_special_tokens(config, device="cpu")
    return model._get_logits_processor(config, input_ids_seq_length=1, logits_processor=[], device="cpu")


def outcome(case: Case, seed: int) -> dict[str, Any]:
    logits = torch.tensor([logits_of(case, seed)], dtype=torch.float64)
    order = logits[0].argsort(descending=True, stable=True).tolist()
    prompt = [order[0], order[2], order[0], order[-1], order[5]]
    probabilities = processors(case)(torch.tensor([prompt]), logits).softmax(-1)[0]
    kept = probabilities.nonzero().flatten().tolist()
    probed = order[:PROBED] + order[-1:]
    return asdict(case) | {
        "seed": seed,
        "prompt": prompt,
        "kept": len(kept),
        "kept_id_sum": sum(kept),
        "probed": probed,
        "probabilities": probabilities[probed].tolist(),
    }


def cases() -> list[Case]:
    listed = [Case(1000, top_k=10, steps=2), Case(1000, top_k=1, steps=1), Case(1000, min_p=1.0, steps=1)]
    for size in (7, 1000, 262144):
        listed += [
            Case(size),
            Case(size, temperature=0.6),
            Case(size, top_k=1),
            Case(size, top_k=40),
            Case(size, top_k=size - 1),
            Case(size, top_p=0.0),
            Case(size, top_p=0.3),
            Case(size, top_p=0.95, temperature=1.5),
            Case(size, min_p=0.05, temperature=0.7),
            Case(size, penalty=1.3),
            Case(size, penalty=0.8),
            Case(size, top_k=64, top_p=0.5, temperature=2.0),
            Case(size, top_p=0.9, min_p=0.02),
            Case(size, temperature=0.7, top_k=20, top_p=0.8, min_p=0.1, penalty=1.1),
        ]
    return listed


def main() -> None:
    OUTPUT.parent.mkdir(parents=True, exist_ok=True)
    lines = [json.dumps(outcome(case, seed)) for seed, case in enumerate(cases())]
    OUTPUT.write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
