"""Records what transformers computes in float32 on SmolLM2-135M-Instruct and GPT-2: greedy tokens and perplexity.

Usage: real_models.py SMOLLM2_FOLDER GPT2_FOLDER WIKITEXT_2_TEST_FILE   (needs torch and transformers)
"""

import json
import math
import sys
from pathlib import Path
from typing import Any

import torch
import transformers

OUT = Path(__file__).resolve().parents[2] / "loader/src/test/resources/real-models.json"
PROMPTS = ["The three longest rivers in Europe are", "def fibonacci(n):\n", "Once upon a time, in a town by the sea,"]
NEW_TOKENS = 48
CONTEXT = 512
WINDOWS = 4

# Two logits this close may swap places through rounding alone, so the record stops there.
NEAR_TIE = 0.02


def greedy(model: Any, prompt: list[int]) -> list[int]:
    tokens: list[int] = []
    while len(tokens) < NEW_TOKENS:
        best = model(torch.tensor([prompt + tokens]), logits_to_keep=1).logits[0, -1].topk(2)
        if best.values[0] - best.values[1] < NEAR_TIE:
            break
        tokens.append(int(best.indices[0]))
    return tokens


def perplexity(model: Any, tokens: list[int]) -> float:
    windows = torch.tensor(tokens[: WINDOWS * CONTEXT]).view(WINDOWS, 1, CONTEXT)
    return math.exp(sum(float(model(window, labels=window).loss) for window in windows) / WINDOWS)


def record(folder: str, text: str) -> dict[str, Any]:
    tokenizer = transformers.AutoTokenizer.from_pretrained(folder)
    model = transformers.AutoModelForCausalLM.from_pretrained(folder, dtype=torch.float32)
    prompts = [tokenizer.encode(prompt, add_special_tokens=False) for prompt in PROMPTS]
    return {
        "context": CONTEXT,
        "windows": WINDOWS,
        "perplexity": perplexity(model, tokenizer.encode(text, add_special_tokens=False)),
        "prompts": prompts,
        "continuations": [greedy(model, prompt) for prompt in prompts],
    }


def main() -> None:
    text = Path(sys.argv[3]).read_bytes().decode()
    with torch.no_grad():
        records = {"PLEAT_TEST_SMOLLM2": record(sys.argv[1], text), "PLEAT_TEST_GPT2": record(sys.argv[2], text)}
    OUT.write_text("{\n" + ",\n".join(f'"{name}": {json.dumps(value)}' for name, value in records.items()) + "\n}\n")


if __name__ == "__main__":
    main()
