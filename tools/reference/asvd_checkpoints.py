"""Writes tiny checkpoints in ASVD's layout, and what transformers computes with their factors.

Usage: asvd_checkpoints.py

ASVD is not a package. The layout is that of huggingface_repos/build_asvd_repo.py in hahnyuan/ASVD4LLM.
"""

import json
from collections import OrderedDict

import torch
from compressed_fixtures import dense_model, empty_folder, record


def factored(linear: torch.nn.Linear, rank: int) -> torch.nn.Sequential:
    left, values, right = torch.linalg.svd(linear.weight.float(), full_matrices=False)
    first = torch.nn.Linear(linear.in_features, rank, bias=False)
    second = torch.nn.Linear(rank, linear.out_features)
    first.weight.data = (values[:rank, None].sqrt() * right[:rank]).half().contiguous()
    second.weight.data = (left[:, :rank] * values[:rank].sqrt()).half().contiguous()
    second.bias = linear.bias
    return torch.nn.Sequential(OrderedDict(BLinear=first, ALinear=second))


def write(model_type: str, architecture: str, ranks: dict[str, int]) -> None:
    model = dense_model(model_type, torch.float16, hidden_size=32, word_embed_proj_dim=32)
    ranked = {name: ranks[last] for name, _ in model.named_modules() if (last := name.split(".")[-1]) in ranks}
    for name, rank in ranked.items():
        model.set_submodule(name, factored(model.get_submodule(name), rank))
    folder = empty_folder(f"asvd-{model_type}")
    model.config.tie_word_embeddings = "lm_head" not in ranks
    model.save_pretrained(folder)
    config = json.loads((folder / "config.json").read_text())
    config |= {"architectures": [architecture], "truncation_ranks": ranked}
    (folder / "config.json").write_text(json.dumps(config, indent=2) + "\n")
    record(model.float(), folder)


if __name__ == "__main__":
    with torch.no_grad():
        write("llama", "ASVDLlamaForCausalLM", {"q_proj": 13, "k_proj": 1, "up_proj": 17, "lm_head": 19})
        write("opt", "ASVDOPTForCausalLM", {"q_proj": 7, "v_proj": 11, "out_proj": 9, "fc1": 21, "fc2": 18})
