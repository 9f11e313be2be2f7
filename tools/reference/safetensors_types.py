"""Writes the fixture that SafetensorsTest reads: one 3x4 tensor of each type, named after it."""

from pathlib import Path

import torch
from safetensors.torch import save_file

OUTPUT = (
    Path(__file__).resolve().parents[2]
    / "loader/src/test/resources/dev/pleat/loader/internal/safetensors/types.safetensors"
)

TYPES = {
    "BOOL": torch.bool,
    "U8": torch.uint8,
    "I8": torch.int8,
    "U16": torch.uint16,
    "I16": torch.int16,
    "U32": torch.uint32,
    "I32": torch.int32,
    "U64": torch.uint64,
    "I64": torch.int64,
    "F8_E4M3": torch.float8_e4m3fn,
    "F8_E5M2": torch.float8_e5m2,
    "F16": torch.float16,
    "BF16": torch.bfloat16,
    "F32": torch.float32,
    "F64": torch.float64,
    "C64": torch.complex64,
}


def main() -> None:
    counts = torch.arange(12).reshape(3, 4)
    tensors = {
        name: ((counts - 6) / 4 if dtype.is_floating_point else counts.clone()).to(dtype)
        for name, dtype in TYPES.items()
    }
    OUTPUT.parent.mkdir(parents=True, exist_ok=True)
    save_file(tensors, OUTPUT, metadata={"format": "pt"})


if __name__ == "__main__":
    main()
