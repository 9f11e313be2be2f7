"""Records the ids that llama.cpp gives the test texts and WikiText-2 with its own vocabulary files.

Needs PLEAT_TEST_DATA, and PLEAT_TEST_LLAMA_CPP built with shared libraries in build/bin.
"""

import ctypes
import os
import re
from ctypes import c_bool, c_char_p, c_int32, c_void_p
from pathlib import Path

from tokenizers_texts import LOADER, digest_ids, texts, wikitext, write_json

VOCABULARIES = ["gpt-2", "llama-spm", "llama-bpe", "phi-3", "qwen2"]

# Texts on which llama.cpp departs from the tokenizer that the model was trained with. They are recorded as "-".
DEPARTURES = {
    "qwen2": r"</s>",  # It takes this ordinary token for a marker, going by its spelling.
    "phi-3": r"(</s>|<\|user\|>|<\|end\|>)\s*[^\S\x00-\x7f]",  # It strips only ASCII white space after a marker.
}


class ModelParameters(ctypes.Structure):
    """llama_model_params, of which only vocab_only is set. The padding covers the fields after it."""

    _fields_ = (
        ("devices_and_overrides", c_void_p * 2),
        ("layers_modes_and_gpu", c_int32 * 5),
        ("split_callback_and_overrides", c_void_p * 4),
        ("vocab_only", c_bool),
        ("padding", c_bool * 63),
    )


class Vocabulary:
    def __init__(self, tree: Path, name: str) -> None:
        self.library = llama = ctypes.CDLL(str(tree / "build/bin/libllama.so"))
        llama.llama_model_default_params.restype = ModelParameters
        llama.llama_model_load_from_file.argtypes = [c_char_p, ModelParameters]
        llama.llama_model_load_from_file.restype = c_void_p
        llama.llama_model_get_vocab.restype = c_void_p
        parameters = llama.llama_model_default_params()
        parameters.vocab_only = True
        path = tree / f"models/ggml-vocab-{name}.gguf"
        model = llama.llama_model_load_from_file(bytes(path), parameters)
        if not model:
            raise RuntimeError(f"llama.cpp cannot load {path}; compare ModelParameters with llama.h")
        self.handle = c_void_p(llama.llama_model_get_vocab(c_void_p(model)))

    def encode(self, text: str) -> list[int]:
        """With BOS and EOS added as the file asks, and markers in the text recognised."""
        raw = text.encode()
        ids = (c_int32 * (3 * len(raw) + 8))()
        count = self.library.llama_tokenize(self.handle, raw, len(raw), ids, len(ids), True, True)
        return list(ids[:count])


def main() -> None:
    expected = {}
    for name in VOCABULARIES:
        vocabulary = Vocabulary(Path(os.environ["PLEAT_TEST_LLAMA_CPP"]), name)
        skipped = {text for text in texts() if name in DEPARTURES and re.search(DEPARTURES[name], text)}
        print(f"{name}: {len(skipped)} of {len(texts())} texts left out")
        expected[name] = {
            "ids": " ".join("-" if text in skipped else digest_ids(vocabulary.encode(text)) for text in texts()),
            "wikitextIds": digest_ids(vocabulary.encode(wikitext())),
        }
    write_json(LOADER / "gguf.json", expected)


if __name__ == "__main__":
    main()
