"""Llama models with a real model's shape and random weights. Speed depends on nothing else."""

import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import gguf
import numpy as np
from harness import run


@dataclass(frozen=True)
class Shape:
    blocks: int
    width: int
    mlp_width: int
    heads: int
    key_value_heads: int
    vocabulary: int

    def tensors(self) -> dict[str, tuple[int, ...]]:
        """Each tensor's dimensions, rows first. The output head is tied to the embedding."""
        key_value_width = self.width // self.heads * self.key_value_heads
        block = {
            "attn_norm": (self.width,),
            "attn_q": (self.width, self.width),
            "attn_k": (key_value_width, self.width),
            "attn_v": (key_value_width, self.width),
            "attn_output": (self.width, self.width),
            "ffn_norm": (self.width,),
            "ffn_gate": (self.mlp_width, self.width),
            "ffn_up": (self.mlp_width, self.width),
            "ffn_down": (self.width, self.mlp_width),
        }
        return {
            "token_embd.weight": (self.vocabulary, self.width),
            **{f"blk.{i}.{name}.weight": size for i in range(self.blocks) for name, size in block.items()},
            "output_norm.weight": (self.width,),
        }


SHAPES = {
    # SmolLM2-135M
    "135m": Shape(blocks=30, width=576, mlp_width=1536, heads=9, key_value_heads=3, vocabulary=49152),
    # Llama-3.2-1B
    "1b": Shape(blocks=16, width=2048, mlp_width=8192, heads=32, key_value_heads=8, vocabulary=128256),
}


def add_words(writer: gguf.GGUFWriter, count: int) -> None:
    """A made-up vocabulary, in which every token but three markers is whole text."""
    kind = gguf.TokenType
    tokens = [("<unk>", kind.UNKNOWN), ("<s>", kind.CONTROL), ("</s>", kind.CONTROL), ("▁", kind.NORMAL)]
    tokens += [(f"<0x{byte:02X}>", kind.BYTE) for byte in range(128)]
    tokens += [(f"▁w{i}", kind.NORMAL) for i in range(len(tokens), count)]
    writer.add_tokenizer_model("llama")
    writer.add_token_list([text for text, _ in tokens])
    writer.add_token_types([kind for _, kind in tokens])
    writer.add_token_scores([0.0] * count)


def write_f16(shape: Shape, path: Path, words: bool = False) -> None:
    """Writes the same GGUF file every time, holding one tensor in memory at once."""
    writer = gguf.GGUFWriter(path, "llama")
    writer.add_file_type(gguf.LlamaFileType.MOSTLY_F16)
    if words:
        add_words(writer, shape.vocabulary)
    else:
        writer.add_tokenizer_model("no_vocab")
    writer.add_vocab_size(shape.vocabulary)
    writer.add_context_length(8192)
    writer.add_block_count(shape.blocks)
    writer.add_embedding_length(shape.width)
    writer.add_feed_forward_length(shape.mlp_width)
    writer.add_head_count(shape.heads)
    writer.add_head_count_kv(shape.key_value_heads)
    writer.add_rope_dimension_count(shape.width // shape.heads)
    writer.add_layer_norm_rms_eps(1e-5)

    tensors = shape.tensors()
    for name, size in tensors.items():
        kind = np.dtype(np.float32 if len(size) == 1 else np.float16)
        writer.add_tensor_info(name, size, kind, int(np.prod(size)) * kind.itemsize)
    writer.write_header_to_file()
    writer.write_kv_data_to_file()
    writer.write_ti_data_to_file()

    random = np.random.default_rng(0)
    for size in tensors.values():
        if len(size) == 1:
            writer.write_tensor_data(np.ones(size, np.float32))
        else:
            writer.write_tensor_data((random.standard_normal(size, np.float32) / 50).astype(np.float16))
    writer.close()


def write_models(tools: Path, folder: Path, shape: str, types: list[str], words: bool = False) -> dict[str, Path]:
    """The file of each of llama-quantize's types, which is written unless the folder has it."""
    models = {kind: folder / f"{shape}{'-words' if words else ''}-{kind}.gguf" for kind in types}
    if missing := [kind for kind in types if not models[kind].exists()]:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            floats, quantized = Path(scratch, "f16.gguf"), Path(scratch, "quantized.gguf")
            write_f16(SHAPES[shape], floats, words)
            for kind in missing:
                print(f"Writing {models[kind]}", file=sys.stderr)
                run(tools / "llama-quantize", floats, quantized, kind)
                quantized.rename(models[kind])
    return models
