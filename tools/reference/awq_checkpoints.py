"""Writes a tiny checkpoint with AutoAWQ 0.2.9 and transformers 4.51 on a CPU, and what AutoAWQ computes from it.

Usage: awq_checkpoints.py
"""

import tempfile
from unittest import mock

import torch
from compressed_fixtures import calibration, dense_model, empty_folder, record, with_weights

# AutoAWQ clips outputs 64 at a time.
SIZES = {"intermediate_size": 64, "num_key_value_heads": 4}


def main(source: str) -> None:
    # A model that AutoAWQ imports, and this script does not use, calls what recent versions of torch have dropped.
    with mock.patch("torch.jit.script", lambda function: function, create=True):
        from awq import AutoAWQForCausalLM
        from awq.utils.packing_utils import dequantize_gemm

    dense_model("qwen2", torch.float16, **SIZES).save_pretrained(source)
    wrapper = AutoAWQForCausalLM.from_pretrained(source, device_map="cpu")
    options = {"w_bit": 4, "q_group_size": 32, "version": "GEMM", "modules_to_not_convert": ["k_proj"]}
    wrapper.quantize(None, options, calib_data=calibration(16).tolist(), max_calib_seq_len=48)
    folder = empty_folder("awq")
    wrapper.save_quantized(str(folder))
    quantized = wrapper.model.float()
    weights = {
        path: dequantize_gemm(part.qweight, part.qzeros, part.scales, part.w_bit, part.group_size)
        for path, part in quantized.named_modules()
        if hasattr(part, "qweight")
    }
    dense = dense_model("qwen2", torch.float32, **SIZES)
    dense.load_state_dict(quantized.state_dict(), strict=False)  # AWQ rescales norms and biases too
    record(with_weights(dense, weights), folder)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as directory, torch.no_grad():
        main(directory)
