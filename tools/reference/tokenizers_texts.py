"""Texts and digests shared by the tokenizers_*.py scripts. Not a program."""

import json
import os
import random
import zlib
from collections.abc import Iterable
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
RUNTIME = ROOT / "runtime/src/test/resources/tokenizers"
LOADER = ROOT / "loader/src/test/resources/tokenizers"

SENTENCES = [
    "The river bends where the old mill stood, and the water runs faster there.",
    "She's sure that they'll come, but I'd rather wait; we've been wrong and it isn't late.",
    "THEY'RE HERE! WE'VE WON! IT'S OVER... Isn't it?",
    "In 1999 the price was 1,234.50, in 2024 it was 100000 or 3.14159.",
    "def area(width, height):\n    if width < 0:\n        return None\n\n    return width * height\n",
    "parseHttpRequest(XMLReader reader) {\r\n\treturn reader.next();\r\n}\r\n// a/b/c",
    "Le café est déjà fermé; schöne Grüße; Việt Nam; привет, мир; 你好，世界; 🙂🙂",
]

MARKERS = [
    *("<s>", "</s>", "<unk>", "<pad>", "<bos>", "<eos>", "[INST]", "[/INST]"),
    *("<|endoftext|>", "<|im_start|>", "<|im_end|>", "<|begin_of_text|>", "<|eot_id|>"),
    *("<|user|>", "<|end|>", "<start_of_turn>", "<think>", "<tool>", "<tool>s", "[mask]"),
]

AWKWARD = [
    *("", " ", "  ", "\n", "\r\n", "\t", " \n \n ", "a  b   c    d", " lead", "trail "),
    *(" " * 40 + "the", "the" + "\n" * 35, "\u2581", "a\u2581\u2581b", "\u0120the", "<0x41>"),
    *("\x00", "\x1c\x1d\x1e\x1f", "a\x85b", "a\xa0 b", "\u180e ", "\u2028\u2029", "\u3000a"),
    *("\u200b\u200c\u200d", "\ufeffthe", "\ufffd", "\uffff", "\U0010ffff", "\ue000", "\xad"),
    *("e\u0301", "\xe9", "Vie\u0323\u0302t", "\u212b", "\ufb01", "\u1112\u1161\u11ab", "한국어"),
    *("a" + "\u0301\u0323\u0345\u0334" * 12, "\u0301", "नमस्ते", "مرحبا", "สวัสดี", "日本語"),
    *("👩\u200d👩\u200d👧", "🇫🇷", "❤\ufe0f", "𝒜𝟘", "🙂", "ǅ", "İstanbul", "ß"),
    *("'s", "'S", "'\u017f", "'LL", "'Re", "’s", "''s", " 't", "it's"),
    *("1", "12", "1234", "1234567", "٣٤٥", "²½", "Ⅷ", "一二三", " 42"),
    *("...", "!?\n\n", " --> ", "a/b\n/", "$+<=>^~|`", "_", "the", " the", "The", "river"),
]


def training_lines() -> list[str]:
    """Enough text to learn a few hundred merges, the same on every run."""
    chance = random.Random(1)
    words = " ".join(SENTENCES).split(" ")
    return SENTENCES * 8 + [" ".join(chance.choices(words, k=12)) for _ in range(200)]


def texts() -> list[str]:
    """Plain sentences, awkward Unicode, text around markers, and seeded mixtures of them."""
    around = [
        form.format(marker) for marker in MARKERS for form in ("{0}", "{0}the{0} the {0}\n the", "a{0}{0}b  {0}  ")
    ]
    chance = random.Random(2)
    parts = AWKWARD + MARKERS + [" ", " ", " ", "\n", "the"] * 4
    mixed = ["".join(chance.choices(parts, k=chance.randint(2, 9))) for _ in range(120)]
    return SENTENCES + AWKWARD + around + mixed


def digest(text: str) -> str:
    return f"{zlib.crc32(text.encode()):08x}"


def digest_ids(ids: Iterable[int]) -> str:
    return digest(str(list(ids)))


def wikitext() -> str:
    path = Path(os.environ["PLEAT_TEST_DATA"]) / "text/wikitext-2-test.txt"
    return path.read_bytes().decode()


def write_json(path: Path, value: object, indent: int | None = 1) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    separators = (",", ":") if indent is None else None
    text = json.dumps(value, indent=indent, separators=separators, ensure_ascii=indent is not None)
    path.write_text(text + "\n", encoding="utf-8")
