"""Writes a GGUF file with a tensor of each supported type, and the values that the gguf package decodes from it.

Usage: gguf_types.py   (needs numpy, gguf and safetensors)

Blocks are random bytes, so every bit of every field matters. Those whose scales are not finite are drawn again.
"""

from pathlib import Path

import gguf
import numpy as np
from numpy.typing import NDArray
from safetensors.numpy import save_file

OUT = Path(__file__).resolve().parents[2] / "loader/src/test/resources/gguf"
TYPES = "F32 F16 BF16 Q4_0 Q4_1 Q5_0 Q5_1 Q8_0 Q2_K Q3_K Q4_K Q5_K Q6_K IQ4_NL IQ4_XS"
ROWS = 3

# By a block's columns: an odd count of floats, a short last run of small blocks, and two large ones.
BLOCKS_IN_ROW = {1: 37, 32: 9, 256: 2}


def finite_block(kind: gguf.GGMLQuantizationType, random: np.random.Generator) -> NDArray[np.uint8]:
    while True:
        block = random.integers(0, 256, gguf.GGML_QUANT_SIZES[kind][1], np.uint8)
        with np.errstate(all="ignore"):
            if np.isfinite(gguf.dequantize(block, kind)).all():
                return block


def main() -> None:
    OUT.mkdir(parents=True, exist_ok=True)
    random = np.random.default_rng(0)
    writer = gguf.GGUFWriter(OUT / "types.gguf", "types")
    values = {}
    for name in TYPES.split():
        kind = gguf.GGMLQuantizationType[name]
        blocks = ROWS * BLOCKS_IN_ROW[gguf.GGML_QUANT_SIZES[kind][0]]
        data = np.stack([finite_block(kind, random) for _ in range(blocks)]).reshape(ROWS, -1)
        writer.add_tensor(name, data, raw_dtype=kind)
        values[name] = gguf.dequantize(data, kind).astype(np.float32)
    writer.write_header_to_file()
    writer.write_kv_data_to_file()
    writer.write_tensors_to_file()
    writer.close()
    save_file(values, OUT / "types.safetensors")


if __name__ == "__main__":
    main()
