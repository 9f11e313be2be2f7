"""Records what transformers makes of checkpoints that have no tokenizer.json.

Run tokenizers_json.py first. Needs sentencepiece and protobuf beside transformers.
"""

import io
import json
import shutil
import tempfile
from pathlib import Path
from typing import Any

import sentencepiece
from sentencepiece import sentencepiece_model_pb2
from tokenizers_texts import (
    LOADER,
    RUNTIME,
    digest,
    digest_ids,
    texts,
    training_lines,
    write_json,
)
from transformers import AutoTokenizer

BYTE_LEVEL = {"vocab.json": "vocab.json", "merges.txt": "merges.txt"}
LLAMA = {"tokenizer.model": "llama.model"}
GEMMA = {"tokenizer.model": "gemma.model"}
SIZE = 460


def train(name: str, **options: Any) -> None:
    trained = io.BytesIO()
    settings = {
        "model_type": "bpe",
        "vocab_size": SIZE,
        "byte_fallback": True,
        "split_digits": True,
        "normalization_rule_name": "identity",
        "remove_extra_whitespaces": False,
        "allow_whitespace_only_pieces": True,
        "num_threads": 1,
        "minloglevel": 2,
    }
    sentencepiece.SentencePieceTrainer.train(
        sentence_iterator=iter(training_lines()), model_writer=trained, **(settings | options)
    )
    (LOADER / name).write_bytes(trained.getvalue())


def write_vocabularies() -> None:
    model = json.loads((RUNTIME / "gpt2.json").read_text(encoding="utf-8"))["model"]
    write_json(LOADER / "vocab.json", model["vocab"], None)
    lines = ["#version: 0.2", *map(" ".join, model["merges"])]
    (LOADER / "merges.txt").write_text("\n".join(lines) + "\n", encoding="utf-8")
    train("llama.model")
    train(
        "gemma.model",
        add_dummy_prefix=False,
        pad_id=0,
        eos_id=1,
        bos_id=2,
        unk_id=3,
        bos_piece="<bos>",
        eos_piece="<eos>",
        user_defined_symbols=["<mask>", "<start_of_turn>", "\n", "\n\n", "<tool>"],
    )
    # Llama 2 ranks runs of spaces last although their ids are low, so scores must decide, not ids.
    proto = sentencepiece_model_pb2.ModelProto.FromString((LOADER / "llama.model").read_bytes())
    for piece in proto.pieces:
        if len(piece.piece) > 1 and not piece.piece.strip("▁"):
            piece.score = -1e9
    (LOADER / "spaces-last.model").write_bytes(proto.SerializeToString())


def token(content: str, **options: Any) -> dict[str, Any]:
    return {"content": content, "normalized": False, "special": True, **options}


def case(model_type: str, copies: dict[str, str], settings: dict[str, Any], **others: Any) -> dict[str, Any]:
    files = {"config": {"model_type": model_type}, "tokenizer_config": settings, **others}
    return {"copies": copies, "files": {f"{name}.json": value for name, value in files.items()}}


def cases() -> dict[str, dict[str, Any]]:
    llama = {"tokenizer_class": "LlamaTokenizer", "add_bos_token": True}
    end = {"__type": "AddedToken", "content": "</s>", "normalized": True}
    chat = {"420": token("<|endoftext|>"), "421": token("<|im_end|>"), "422": token("<think>", special=False)}
    phi3 = {
        "2": token("</s>", special=False, rstrip=True),
        str(SIZE): token("<|endoftext|>"),
        str(SIZE + 1): token("<|user|>", rstrip=True),
    }
    spaces_last = {"tokenizer.model": "spaces-last.model"}
    return {
        "gpt2": case("gpt2", BYTE_LEVEL, {}),
        "gpt2 with a prefix space": case("gpt2", BYTE_LEVEL, {"add_prefix_space": True}),
        "opt": case(
            "opt",
            BYTE_LEVEL,
            {"add_bos_token": True, "bos_token": end, "eos_token": end, "unk_token": end},
            special_tokens_map={"pad_token": {"content": "<pad>", "lstrip": True}},
        ),
        "added_tokens.json": case(
            "gpt2",
            BYTE_LEVEL,
            {"additional_special_tokens": ["<|im_start|>", "<|im_end|>"]},
            added_tokens={"<tool>": 421, "<|im_end|>": 420},
        ),
        "qwen2": case(
            "qwen2",
            BYTE_LEVEL,
            {
                "tokenizer_class": "Qwen2Tokenizer",
                "added_tokens_decoder": chat,
                "bos_token": None,
                "eos_token": "<|im_end|>",
            },
        ),
        "llama": case("llama", LLAMA, llama),
        "llama legacy": case("llama", LLAMA, llama | {"legacy": True, "pad_token": "<pad>"}),
        "llama without a prefix space": case("llama", LLAMA, llama | {"add_prefix_space": False}),
        "llama with only EOS": case("llama", LLAMA, llama | {"add_bos_token": False, "add_eos_token": True}),
        "mistral": case("mistral", spaces_last, llama),
        "mistral not legacy": case("mistral", spaces_last, llama | {"legacy": False}),
        "mistral with a renamed piece": case(
            "mistral",
            LLAMA,
            llama
            | {
                "added_tokens_decoder": {str(SIZE - 1): token("<|im_end|>")},
                "eos_token": "<|im_end|>",
            },
        ),
        "phi3": case(
            "phi3",
            LLAMA,
            llama
            | {
                "legacy": False,
                "add_bos_token": False,
                "added_tokens_decoder": phi3,
                "eos_token": "<|endoftext|>",
            },
        ),
        "gemma3": case("gemma3_text", GEMMA, {"tokenizer_class": "GemmaTokenizer", "add_bos_token": True}),
    }


def observe(checkpoint: dict[str, Any]) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        for name, source in checkpoint["copies"].items():
            shutil.copy(LOADER / source, Path(folder) / name)
        for name, value in checkpoint["files"].items():
            write_json(Path(folder) / name, value)
        tokenizer = AutoTokenizer.from_pretrained(folder)
    encoded = [tokenizer.encode(text) for text in texts()]
    return {
        "size": len(tokenizer),
        "ids": " ".join(map(digest_ids, encoded)),
        "decoded": digest("|".join(tokenizer.decode(ids) for ids in encoded)),
    }


def main() -> None:
    write_vocabularies()
    write_json(LOADER / "legacy.json", {name: each | observe(each) for name, each in cases().items()})


if __name__ == "__main__":
    main()
