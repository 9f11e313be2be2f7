"""Writes tiny GPTQ checkpoints on a CPU, and what the tool that wrote each computes from it.

Usage: gptq_checkpoints.py auto-gptq   (AutoGPTQ 0.7.1 with transformers 4.51)
       gptq_checkpoints.py gptqmodel   (GPTQModel 7.7; on two cores, set GPTQMODEL_CPU_WORKERS=2)
"""

import sys
import tempfile
from typing import Any
from unittest import mock

import torch
from compressed_fixtures import calibration, dense_model, empty_folder, record, with_weights

EXAMPLES = [{"input_ids": row, "attention_mask": torch.ones_like(row)} for row in calibration(16)]


def auto_gptq(name: str, model_type: str, **options: Any) -> None:
    from auto_gptq import BaseQuantizeConfig
    from auto_gptq.modeling.auto import GPTQ_CAUSAL_LM_MODEL_MAP

    model = dense_model(model_type, torch.float16)
    wrapper = GPTQ_CAUSAL_LM_MODEL_MAP[model_type](model, False, BaseQuantizeConfig(**options))
    with mock.patch("auto_gptq.modeling._base.CUDA_0", torch.device("cpu")), mock.patch("torch.cuda.synchronize"):
        wrapper.quantize(EXAMPLES)
    folder = empty_folder(name)
    wrapper.save_quantized(str(folder))
    weights = {}
    for path, module in model.float().named_modules():
        if hasattr(module, "qweight"):
            module.bias = None
            weights[path] = module(torch.eye(module.infeatures))
    record(with_weights(dense_model(model_type, torch.float16), weights), folder)


def gptqmodel(name: str, model_type: str, **options: Any) -> None:
    from gptqmodel import BACKEND, GPTQModel, QuantizeConfig
    from tokenizers import Tokenizer, models
    from transformers import PreTrainedTokenizerFast

    def dense() -> Any:
        model = dense_model(model_type, torch.float16)
        # Groups with no negative weight have the zero point 0, which the first format cannot store less one.
        model.model.layers[0].mlp.down_proj.weight[::5].abs_().mul_(0.25)
        return model

    folder = empty_folder(name)
    with tempfile.TemporaryDirectory() as source:
        dense().save_pretrained(source)
        words = Tokenizer(models.WordLevel({str(i): i for i in range(48)}, unk_token="0"))
        PreTrainedTokenizerFast(tokenizer_object=words, pad_token="0", eos_token="2").save_pretrained(source)
        config = QuantizeConfig(device="cpu", offload_to_disk=False, pack_impl="original", **options)
        wrapper = GPTQModel.load(source, config, dtype=torch.float16)
        wrapper.quantize(EXAMPLES, backend=BACKEND.TORCH)
        wrapper.save(str(folder))
    loaded = GPTQModel.load(str(folder), device="cpu", backend=BACKEND.TORCH, dtype=torch.float16).model.float()
    weights = {path: part.dequantize_weight() for path, part in loaded.named_modules() if hasattr(part, "qweight")}
    assert all(weight.dtype == torch.float32 for weight in weights.values())
    if model_type == "phi3":  # GPTQModel saves this one of its fused projections as two
        mlp = "model.layers.0.mlp."
        weights[mlp + "gate_up_proj"] = torch.cat([weights.pop(mlp + "gate_proj"), weights.pop(mlp + "up_proj")], 1)
    record(with_weights(dense(), weights), folder)


if __name__ == "__main__":
    with torch.no_grad():
        if sys.argv[1] == "auto-gptq":
            auto_gptq("gptq-4-reordered", "llama", bits=4, group_size=32, desc_act=True, sym=False)
            auto_gptq("gptq-3-gpt2", "gpt2", bits=3, group_size=64, desc_act=True, sym=False)
            auto_gptq("gptq-8-opt", "opt", bits=8, group_size=-1, desc_act=False, sym=True)
        else:
            gptqmodel("gptq-2-borrowing", "llama", bits=2, group_size=16, desc_act=False, sym=False, format="gptq")
            gptqmodel("gptq-3-wrapping", "llama", bits=3, group_size=32, desc_act=False, sym=False, format="gptq")
            gptqmodel("gptq-v2-phi3", "phi3", bits=4, group_size=32, desc_act=True, sym=False, format="gptq_v2")
