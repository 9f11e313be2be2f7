"""Writes tiny random checkpoints with transformers, their float32 logits, and their GGUF conversions by llama.cpp.

Usage: tiny_models.py LLAMA_CPP_SOURCE   (needs torch and transformers)

It fails if a case's logits are close to those without the option that it is there to test.
"""

import importlib
import json
import runpy
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any
from unittest import mock

import torch
import transformers
from safetensors.torch import save_file
from tiny_model_cases import CASES, CHECKPOINTS, VOCABULARY, Case

OUT = Path(__file__).resolve().parents[2] / "loader/src/test/resources/models"
TOKENS = [(7 * i * i + 3 * i + i // 5) % VOCABULARY for i in range(48)]
KEPT_ROWS = 12

# Ten times the tolerance of the test that reads these files.
VISIBLE = 0.1


def randomize(model: Any) -> None:
    """Gives each layer outputs of about unit size, where the usual start would leave attention nearly uniform."""
    for name, weight in model.named_parameters():
        if weight.dim() > 1:
            weight.normal_(0, weight.shape[0 if ".c_" in name else -1] ** -0.5)  # GPT-2 has a row per input
        elif name.endswith("bias") or "gemma" in model.config.model_type:
            weight.normal_(0, 0.3)
        else:
            weight.normal_(1, 0.3)


def drop(layer: Any, part: str) -> None:
    """Takes away a sublayer's weights, and makes it add nothing."""
    nothing = torch.nn.Module()
    if part == "self_attn":
        nothing.forward = lambda hidden_states, **_: (torch.zeros_like(hidden_states), None)
    else:
        nothing.forward = torch.zeros_like
    setattr(layer, part, nothing)


def prune(model: Any) -> None:
    """Leaves block 0 with half its heads and a narrower MLP, block 1 with no attention and block 2 with no MLP."""
    first, second, third = model.model.layers
    attention, mlp = first.self_attn, first.mlp
    for linear in (attention.q_proj, attention.k_proj, attention.v_proj, mlp.gate_proj, mlp.up_proj):
        linear.weight.data = linear.weight[: linear.out_features // 2].clone()
    for linear in (attention.o_proj, mlp.down_proj):
        linear.weight.data = linear.weight[:, : linear.in_features // 2].clone()
    drop(second, "self_attn")
    drop(third, "mlp")


def write_checkpoint(name: str) -> Any:
    model_type, settings = CHECKPOINTS[name]
    torch.manual_seed(0)
    model = transformers.AutoModelForCausalLM.from_config(transformers.AutoConfig.for_model(model_type, **settings))
    randomize(model)
    if name == "llama-pruned":
        prune(model)
    dtype = {"gpt2": torch.float32, "opt": torch.float16}.get(model_type, torch.bfloat16)
    for weight in model.parameters():  # not the buffers, whose frequencies must stay exact
        weight.data = weight.data.to(dtype)
    model.save_pretrained(OUT / name, max_shard_size="12KB" if name == "mistral" else "1GB")
    (OUT / name / "generation_config.json").unlink()
    return model.float().eval()


def configured(case: Case, folder: Path) -> None:
    shutil.copytree(OUT / case.checkpoint, folder)
    config = json.loads((folder / "config.json").read_text()) | case.changed
    (folder / "config.json").write_text(json.dumps({k: v for k, v in config.items() if k not in case.removed}))


def logits_of(model: Any, count: int) -> torch.Tensor:
    logits: torch.Tensor = model(torch.tensor([TOKENS[:count]]), use_cache=False).logits[0, -KEPT_ROWS:]
    return logits.clone()


def convert(llama_cpp: Path, folder: Path, target: Path, options: tuple[str, ...]) -> None:
    """Runs the converter in this process, so that it can be told that there is no vocabulary."""
    config = json.loads((folder / "config.json").read_text())
    converter = importlib.import_module("conversion").get_model_class(config["architectures"][0])
    # Gemma's converter counts these to trim the token table.
    (folder / "tokenizer.json").write_text(json.dumps({"model": {"vocab": [0] * VOCABULARY}, "added_tokens": []}))
    kind = "f32" if config["model_type"] == "gpt2" else "bf16"
    arguments = ["convert", str(folder), "--outfile", str(target), "--outtype", kind, *options]
    with mock.patch.object(converter, "set_vocab", converter._set_vocab_none), mock.patch("sys.argv", arguments):
        runpy.run_path(str(llama_cpp / "convert_hf_to_gguf.py"), run_name="__main__")


def main(llama_cpp: Path, scratch: Path) -> None:
    sys.path[:0] = [str(llama_cpp), str(llama_cpp / "gguf-py")]
    shutil.rmtree(OUT, ignore_errors=True)
    (OUT / "gguf").mkdir(parents=True)
    written = {name: write_checkpoint(name) for name in CHECKPOINTS}
    logits = {}
    lines = []
    for case in CASES:
        folder = scratch / case.name
        configured(case, folder)
        model = written[case.checkpoint]
        if case.name != "llama-pruned":  # which transformers can run but not load
            model = transformers.AutoModelForCausalLM.from_pretrained(
                folder, dtype=torch.float32, attn_implementation="eager"
            )
        if case.dropped:
            drop(model.model.layers[0], "self_attn")
            drop(model.model.layers[1], "mlp")
        logits[case.name] = logits_of(model, case.tokens)
        if case.name != case.checkpoint:
            other = logits[case.unlike] if case.unlike else logits_of(written[case.checkpoint], case.tokens)
            if (logits[case.name] - other).abs().max() < VISIBLE:
                sys.exit(f"{case.name} hardly changes the logits")
        entry = {key: getattr(case, key) for key in ("name", "checkpoint", "changed", "removed", "tokens", "dropped")}
        if case.gguf is not None:
            before = set((OUT / "gguf").iterdir())
            convert(llama_cpp, folder, OUT / "gguf" / f"{case.name}.gguf", case.gguf)
            entry["gguf"] = min(set((OUT / "gguf").iterdir()) - before).name
        lines.append(json.dumps(entry))
    save_file(logits, OUT / "logits.safetensors")
    (OUT / "cases.json").write_text(f'{{"tokens": {TOKENS}, "cases": [\n' + ",\n".join(lines) + "\n]}\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as directory, torch.no_grad():
        main(Path(sys.argv[1]).resolve(), Path(directory))
