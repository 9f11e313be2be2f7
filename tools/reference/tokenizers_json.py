"""Records what the tokenizers library makes of test texts, for the runtime's tokenizer tests.

Trains a small tokenizer in each family's configuration, varies their options, and reads the real
SmolLM2 and GPT-2 tokenizers. Needs PLEAT_TEST_DATA, PLEAT_TEST_SMOLLM2 and PLEAT_TEST_GPT2.
"""

import json
import os
import unicodedata
from typing import Any

from tokenizers import AddedToken, Regex, Tokenizer, models, trainers
from tokenizers import decoders as de
from tokenizers import normalizers as no
from tokenizers import pre_tokenizers as pre
from tokenizers import processors as post
from tokenizers_texts import (
    RUNTIME,
    digest,
    digest_ids,
    texts,
    training_lines,
    wikitext,
    write_json,
)

CONTRACTION = r"(?i:'s|'t|'re|'ve|'m|'ll|'d)"
LEAD = r"[^\r\n\p{L}\p{N}]?"
SPACES = r"\s*[\r\n]+|\s+(?!\S)|\s+"
UPPER, LOWER = r"[\p{Lu}\p{Lt}\p{Lm}\p{Lo}\p{M}]", r"[\p{Ll}\p{Lm}\p{Lo}\p{M}]"
MARK_SPACES = no.Replace(" ", "▁")
JOIN_PIECES = [de.Replace("▁", " "), de.ByteFallback(), de.Fuse()]


def words(number: str) -> str:
    return rf"{CONTRACTION}|{LEAD}\p{{L}}+|{number}| ?[^\s\p{{L}}\p{{N}}]+[\r\n]*|{SPACES}"


def cased_words(suffix: str, number: str) -> str:
    letters = f"{LEAD}{UPPER}*{LOWER}+{suffix}|{LEAD}{UPPER}+{LOWER}*{suffix}"
    return rf"{letters}|{number}| ?[^\s\p{{L}}\p{{N}}]+[\r\n/]*|{SPACES}"


def split_bytes(pattern: str) -> Any:
    split = pre.Split(Regex(pattern), "isolated")
    return pre.Sequence([split, pre.ByteLevel(add_prefix_space=False, use_regex=False)])


def starting_with(tokenizer: Any, token: str) -> Any:
    special = [(token, tokenizer.token_to_id(token))]
    return post.TemplateProcessing(f"{token} $A", special_tokens=special)


def byte_level(pre_tokenizer: Any, markers: list[str], whole_words: bool = False) -> Any:
    # Trained without splitting, so that a split in the wrong place lets a merge cross it.
    tokenizer = Tokenizer(models.BPE())
    tokenizer.pre_tokenizer = pre.ByteLevel(add_prefix_space=False, use_regex=False)
    alphabet = pre.ByteLevel.alphabet()
    trainer = trainers.BpeTrainer(vocab_size=420, initial_alphabet=alphabet, show_progress=False)
    tokenizer.train_from_iterator(training_lines(), trainer)
    if whole_words:
        document = json.loads(tokenizer.to_str())
        vocabulary = document["model"]["vocab"]
        for unreachable in ("Ġbends", "Ġprice", "123"):
            vocabulary.setdefault(unreachable, len(vocabulary))
        document["model"]["ignore_merges"] = True
        tokenizer = Tokenizer.from_str(json.dumps(document))
    tokenizer.pre_tokenizer = pre_tokenizer
    tokenizer.decoder = de.ByteLevel()
    tokenizer.post_processor = post.ByteLevel(trim_offsets=False)
    tokenizer.add_special_tokens(markers)
    return tokenizer


def sentence_piece(markers: list[str], strips: bool = True) -> Any:
    tokenizer = Tokenizer(models.BPE(unk_token="<unk>", fuse_unk=True, byte_fallback=True))
    tokenizer.normalizer = MARK_SPACES
    reserved = markers + [f"<0x{value:02X}>" for value in range(256)]
    trainer = trainers.BpeTrainer(vocab_size=500, special_tokens=reserved, show_progress=False)
    tokenizer.train_from_iterator(training_lines(), trainer)
    document = json.loads(tokenizer.to_str())
    del document["added_tokens"][len(markers) :]
    tokenizer = Tokenizer.from_str(json.dumps(document))
    tokenizer.decoder = de.Sequence(JOIN_PIECES + [de.Strip(" ", 1, 0)] * strips)
    tokenizer.post_processor = starting_with(tokenizer, markers[1])
    return tokenizer


def families() -> dict[str, Any]:
    plain = pre.ByteLevel(add_prefix_space=False)
    chat = ["<|endoftext|>", "<|im_start|>", "<|im_end|>"]
    gpt2 = byte_level(plain, ["<|endoftext|>"])
    opt = byte_level(plain, [])
    opt.add_special_tokens([AddedToken(t, normalized=True) for t in ("<pad>", "</s>")])
    opt.post_processor = starting_with(opt, "</s>")
    smollm2 = byte_level(pre.Sequence([pre.Digits(individual_digits=True), plain]), chat)
    llama3 = byte_level(split_bytes(words(r"\p{N}{1,3}")), ["<|begin_of_text|>", "<|eot_id|>"], True)
    llama3.post_processor = post.Sequence([post.ByteLevel(), starting_with(llama3, "<|begin_of_text|>")])
    qwen = byte_level(split_bytes(words(r"\p{N}")), chat)
    qwen.normalizer = no.NFC()
    qwen.add_tokens([AddedToken("<think>", normalized=False)])
    tekken = byte_level(split_bytes(cased_words("", r"\p{N}")), ["<s>", "[INST]"], True)
    tekken.post_processor = starting_with(tekken, "<s>")

    prepending = no.Sequence([no.Prepend("▁"), MARK_SPACES])
    llama2 = sentence_piece(["<unk>", "<s>", "</s>"])
    llama2.normalizer = prepending
    mistral = sentence_piece(["<unk>", "<s>", "</s>", "[INST]", "[/INST]"])
    mistral.normalizer = None
    mistral.pre_tokenizer = pre.Metaspace(prepend_scheme="first", split=False)
    phi3 = sentence_piece(["<unk>", "<s>", "</s>"])
    phi3.normalizer = prepending
    phi3.add_special_tokens([AddedToken(t, rstrip=True, normalized=False) for t in ("<|user|>", "<|end|>")])
    phi3.post_processor = post.TemplateProcessing("$A")
    gemma3 = sentence_piece(["<pad>", "<bos>", "<eos>", "<unk>", "<start_of_turn>"], False)
    gemma3.pre_tokenizer = pre.Split(" ", "merged_with_previous")
    gemma3.add_tokens([AddedToken(t, normalized=False) for t in ("\n", "\n\n", "▁▁", "<tool>")])
    return {
        "gpt2": gpt2,
        "opt": opt,
        "smollm2": smollm2,
        "llama3": llama3,
        "qwen": qwen,
        "tekken": tekken,
        "llama2": llama2,
        "mistral": mistral,
        "phi3": phi3,
        "gemma3": gemma3,
    }


def variants(trained: dict[str, Any]) -> dict[str, tuple[str, Any]]:
    """Each remaining option, as a change to one of the families."""
    found: dict[str, tuple[str, Any]] = {}

    def vary(name: str, family: str, model: dict[str, Any] | None = None, **steps: Any) -> Any:
        document = json.loads(trained[family].to_str())
        document["model"].update(model or {})
        tokenizer = Tokenizer.from_str(json.dumps(document))
        for section, step in steps.items():
            setattr(tokenizer, section, step)
        found[name] = (family, tokenizer)
        return tokenizer

    for behavior in ("removed", "isolated", "merged_with_previous", "merged_with_next", "contiguous"):
        for invert in (False, True):
            split = pre.Split(Regex(r"[▁e]|\d+"), behavior, invert)
            vary(f"split {behavior}{' inverted' * invert}", "llama2", pre_tokenizer=split)
    for scheme in ("always", "first", "never"):
        decoder = de.Metaspace(prepend_scheme=scheme)
        vary(f"metaspace {scheme}", "mistral", pre_tokenizer=pre.Metaspace(prepend_scheme=scheme), decoder=decoder)
    for form in (no.NFD, no.NFKC, no.NFKD):
        vary(form.__name__, "qwen", normalizer=form())
    vary("prefix space", "gpt2", pre_tokenizer=pre.ByteLevel(add_prefix_space=True))
    vary("digit runs", "llama2", pre_tokenizer=pre.Digits())
    vary("o200k pattern", "tekken", pre_tokenizer=split_bytes(cased_words(CONTRACTION + "?", r"\p{N}{1,3}")))
    vary("pattern replaced", "gpt2", normalizer=no.Replace(Regex(" {2,}"), " "))
    vary("no decoder", "llama2", decoder=None)
    vary("roberta template", "opt", post_processor=post.RobertaProcessing(("</s>", 421), ("<pad>", 420)))
    vary("unknown fused", "llama2", {"byte_fallback": False})
    vary("unknown repeated", "llama2", {"byte_fallback": False, "fuse_unk": False})
    vary("unknown dropped", "llama2", {"byte_fallback": False, "unk_token": None})
    for family in ("llama2", "mistral", "qwen"):
        vary(f"added tokens on {family}", family).add_tokens(
            [
                AddedToken("<tool>", normalized=True),
                AddedToken("<tool>s", normalized=True, rstrip=True),
                AddedToken("[mask]", normalized=False, lstrip=True),
                AddedToken("the", normalized=False, single_word=True),
                AddedToken("e\u0301", normalized=True),
            ]
        )
    return found


def observe(tokenizer: Any) -> dict[str, Any]:
    encoded = [tokenizer.encode(text).ids for text in texts()]
    decoded = [tokenizer.decode(ids, False) + "|" + tokenizer.decode(ids, True) for ids in encoded]
    return {
        "size": tokenizer.get_vocab_size(),
        "ids": " ".join(map(digest_ids, encoded)),
        "decoded": digest("|".join(decoded)),
    }


def changes(base: Any, variant: Any) -> dict[str, Any]:
    """The sections, and the options of the model, in which the variant differs."""
    before, after = json.loads(base.to_str()), json.loads(variant.to_str())
    model = {k: v for k, v in after.pop("model").items() if before["model"][k] != v}
    return {"sections": {k: v for k, v in after.items() if before[k] != v}, "model": model}


def every_character() -> dict[str, Any]:
    """How a pattern that tells all the classes apart splits each character, in runs of assigned ones."""
    pattern = cased_words("", r"\p{N}{1,3}")
    split = pre.Split(Regex(pattern), "isolated")
    runs: list[list[int]] = []
    pieces: list[str] = []
    for point in range(0x110000):
        c = chr(point)
        if unicodedata.category(c) in ("Cn", "Co", "Cs"):
            continue
        if runs and runs[-1][1] == point - 1:
            runs[-1][1] = point
        else:
            runs.append([point, point])
        pieces += [piece for piece, _ in split.pre_tokenize_str(f"a{c}A1{c}!{c}! {c}{c}a")]
    return {"pattern": pattern, "runs": " ".join(f"{a:x}-{b:x}" for a, b in runs), "pieces": digest("|".join(pieces))}


def main() -> None:
    trained = families()
    small = {}
    for name, tokenizer in trained.items():
        write_json(RUNTIME / f"{name}.json", json.loads(tokenizer.to_str()), None)
        small[name] = {"family": name, "sections": {}, "model": {}, **observe(tokenizer)}
    for name, (family, tokenizer) in variants(trained).items():
        small[name] = {"family": family, **changes(trained[family], tokenizer), **observe(tokenizer)}

    real = {}
    for variable in ("PLEAT_TEST_SMOLLM2", "PLEAT_TEST_GPT2"):
        tokenizer = Tokenizer.from_file(os.environ[variable] + "/tokenizer.json")
        ids = tokenizer.encode(wikitext(), add_special_tokens=False).ids
        real[variable] = {"wikitextCount": len(ids), "wikitextIds": digest_ids(ids), **observe(tokenizer)}

    # Every pair of byte tokens, followed by two that may continue a character: mostly bad UTF-8.
    gpt2 = trained["gpt2"]
    tail = [gpt2.token_to_id(c) for c in "¡¢"]
    pairs = [gpt2.decode([first, second, *tail]) for first in range(256) for second in range(256)]
    write_json(RUNTIME / "texts.json", texts())
    write_json(
        RUNTIME / "expected.json",
        {"small": small, "real": real, "bytePairs": digest("".join(pairs)), "characters": every_character()},
    )


if __name__ == "__main__":
    main()
