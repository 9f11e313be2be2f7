"""Writes transformers' float32 answers and perplexity on SmolLM2-135M-Instruct, for SmolLm2Test.

Run from the repository's root: python tools/reference/generation.py CHECKPOINT_FOLDER
"""

import json
import math
import sys
from pathlib import Path
from typing import Any

import torch
from transformers import AutoModelForCausalLM, AutoTokenizer

OUTPUT = Path("loader/src/test/resources/dev/pleat/loader/smollm2-answers.json")
MAX_TOKENS = 24
WINDOW = 24
NEAR_TIE = 0.03
PASSAGE = (
    "The ferry left the harbour at seven, and by nine the island was a grey line on the water. "
    "Most of the passengers slept. A boy at the rail counted the gulls that followed the boat, "
    "and gave up when the rain began. His mother called him in twice before he came."
)


def answer(model: Any, tokenizer: Any, prompt: list[int], penalty: float = 1.0) -> dict[str, Any]:
    output = model.generate(
        torch.tensor([prompt]),
        attention_mask=torch.ones(1, len(prompt), dtype=torch.long),
        do_sample=False,
        max_new_tokens=MAX_TOKENS,
        repetition_penalty=penalty,
        output_scores=True,
        return_dict_in_generate=True,
    )
    tokens = output.sequences[0, len(prompt) :].tolist()
    for position, scores in enumerate(output.scores):
        first, second = scores[0].topk(2).values.tolist()
        if first - second < NEAR_TIE:
            tokens = tokens[:position]
            break
    return {
        "promptTokens": prompt,
        "tokens": tokens,
        "text": tokenizer.decode(tokens, skip_special_tokens=True, clean_up_tokenization_spaces=False),
    }


def chat(model: Any, tokenizer: Any, contents: list[str]) -> dict[str, Any]:
    messages = [{"role": ("user", "assistant")[i % 2], "content": text} for i, text in enumerate(contents)]
    prompt = tokenizer.apply_chat_template(messages, add_generation_prompt=True, return_dict=True)["input_ids"]
    return {"message": contents[-1]} | answer(model, tokenizer, prompt)


def perplexity(model: Any, tokenizer: Any) -> dict[str, Any]:
    tokens = tokenizer.encode(PASSAGE, add_special_tokens=False)
    windows = torch.tensor(tokens[: len(tokens) // WINDOW * WINDOW]).reshape(-1, WINDOW)
    return {
        "text": PASSAGE,
        "window": WINDOW,
        "scoredTokens": len(windows) * (WINDOW - 1),
        "perplexity": math.exp(model(windows, labels=windows).loss.item()),
    }


def main() -> None:
    torch.set_grad_enabled(False)
    model: Any = AutoModelForCausalLM.from_pretrained(sys.argv[1], dtype=torch.float32)
    tokenizer: Any = AutoTokenizer.from_pretrained(sys.argv[1])
    first = chat(model, tokenizer, ["What is the capital of France?"])
    opening = "One, two, one, two, one,"
    results = {
        "firstTurn": first,
        "secondTurn": chat(model, tokenizer, [first["message"], first["text"], "And of Italy?"]),
        "penalized": {"prompt": opening, "penalty": 1.5} | answer(model, tokenizer, tokenizer.encode(opening), 1.5),
        "score": perplexity(model, tokenizer),
    }
    OUTPUT.parent.mkdir(parents=True, exist_ok=True)
    lines = [f"  {json.dumps(name)}: {json.dumps(value)}" for name, value in results.items()]
    OUTPUT.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
