"""What the scripts that write tiny compressed checkpoints share: the dense model, and the record of a tool's results.

Beside each checkpoint, expected.safetensors holds the logits, and for each linear module its output on two inputs and a
digest of its dequantized weights.
"""

import hashlib
import shutil
from pathlib import Path
from typing import Any

import torch
import transformers
from safetensors.torch import save_file
from tiny_model_cases import SIZES, VOCABULARY
from tiny_models import KEPT_ROWS, TOKENS, randomize

OUT = Path(__file__).resolve().parents[2] / "loader/src/test/resources/compressed"
ONE_BLOCK = SIZES | {"hidden_size": 64, "num_hidden_layers": 1, "tie_word_embeddings": True}
GATED = {"intermediate_size": 96, "num_key_value_heads": 2}
SETTINGS: dict[str, dict[str, Any]] = {
    "llama": GATED,
    "qwen2": GATED,
    "phi3": GATED,
    "gpt2": {"n_inner": 96, "max_position_embeddings": 48},
    "opt": {"ffn_dim": 96, "max_position_embeddings": 48},
}


def dense_model(model_type: str, dtype: torch.dtype, **changes: Any) -> Any:
    torch.manual_seed(0)
    config = transformers.AutoConfig.for_model(model_type, **(ONE_BLOCK | SETTINGS[model_type] | changes))
    model = transformers.AutoModelForCausalLM.from_config(config, attn_implementation="eager")
    with torch.no_grad():
        randomize(model)
    for weight in model.parameters():  # not the buffers, whose frequencies must stay exact
        weight.data = weight.data.to(dtype)
    return model.eval()


def calibration(count: int) -> torch.Tensor:
    return torch.randint(3, VOCABULARY, (count, len(TOKENS)), generator=torch.Generator().manual_seed(1))


def empty_folder(name: str) -> Path:
    shutil.rmtree(OUT / name, ignore_errors=True)
    (OUT / name).mkdir(parents=True)
    return OUT / name


def with_weights(model: Any, weights: dict[str, torch.Tensor]) -> Any:
    """The model in float32, with these matrices, each of which has a row for each input."""
    model.float()
    for name, weight in weights.items():
        module = model.get_submodule(name)
        module.weight.data = (weight.T if isinstance(module, torch.nn.Linear) else weight).contiguous()
    return model


def digest(weight: torch.Tensor) -> torch.Tensor:
    """Sorts each row first, so that the order in which columns are kept does not matter."""
    rows = (weight.float() + 0.0).sort(dim=1).values.contiguous()  # adding turns -0 into 0
    return torch.tensor(list(hashlib.sha256(rows.numpy().tobytes()).digest()), dtype=torch.uint8)


def record(model: Any, folder: Path) -> None:
    """Records what a float32 model computes, and clears the folder of what Pleat does not need."""
    expected = {"logits": model(torch.tensor([TOKENS])).logits[0, -KEPT_ROWS:].clone()}
    generator = torch.Generator().manual_seed(2)
    for name, module in model.named_modules():
        transposed = isinstance(module, transformers.Conv1D)
        if ".0." in name and (transposed or isinstance(module, torch.nn.Linear)) and not name.endswith("Linear"):
            weight = module.weight.T if transposed else module.weight
            inputs = (torch.randn(1, 2, weight.shape[1], generator=generator) + 0.3).half()
            short = name.split(".0.")[1]
            expected[f"{short}:inputs"] = inputs[0]
            expected[f"{short}:outputs"] = module(inputs.float())[0].clone()
            expected[f"{short}:digest"] = digest(weight)
    for file in folder.iterdir():
        if file.suffix != ".safetensors" and file.name not in ("config.json", "quantize_config.json"):
            file.unlink()
    save_file(expected, folder / "expected.safetensors")
