"""Records how transformers renders chat templates, for the runtime's template tests.

Reads features.txt and conversations.json among the test resources, and writes beside
them features.json (texts) and models.json (hashes, as those templates are not ours).

    PLEAT_TEST_LLAMA_CPP=... PLEAT_TEST_SMOLLM2=... python tools/reference/templates.py
"""

import hashlib
import json
import os
import re
from datetime import datetime
from pathlib import Path
from typing import Any
from unittest import mock

from jinja2 import TemplateError
from tokenizers import Tokenizer, models
from transformers import PreTrainedTokenizerFast

RESOURCES = Path(__file__).parents[2] / "runtime/src/test/resources/templates"
NOW = datetime.fromisoformat("2025-03-07T14:05:09")
# Rendering needs a tokenizer object but no vocabulary.
TOKENIZER_CLASS: Any = PreTrainedTokenizerFast
TOKENIZER = TOKENIZER_CLASS(tokenizer_object=Tokenizer(models.BPE()))


def render(source: str, conversation: dict[str, Any]) -> str:
    """Gives "text:" and the prompt, "refused:" and the template's reason, or "failed"."""
    try:
        with mock.patch("transformers.utils.chat_template_utils.datetime") as clock:
            clock.now.return_value = NOW
            text = TOKENIZER.apply_chat_template(
                conversation["messages"],
                chat_template=source,
                add_generation_prompt=conversation["add_generation_prompt"],
                tokenize=False,
                **conversation["variables"],
            )
        return f"text:{text}"
    except TemplateError as error:
        # raise_exception throws the base class; Jinja's own errors are subclasses.
        return f"refused:{error}" if type(error) is TemplateError else "failed"
    except (ArithmeticError, AttributeError, SyntaxError, TypeError, ValueError):
        return "failed"


def digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def hashed(outcome: str) -> str:
    kind, colon, text = outcome.partition(":")
    return f"{kind}:{digest(text)}" if colon else kind


def read(path: Path) -> str:
    """Reads text with its line endings as they are."""
    return path.read_bytes().decode()


def features() -> dict[str, str]:
    """Each template follows a line "=== name" and runs to the next such line."""
    parts = re.split(r"(?m)^=== (.*)\n", read(RESOURCES / "features.txt"))
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def model_templates() -> dict[str, str]:
    config = Path(os.environ["PLEAT_TEST_SMOLLM2"]) / "tokenizer_config.json"
    folder = Path(os.environ["PLEAT_TEST_LLAMA_CPP"]) / "models/templates"
    return {"SmolLM2": json.loads(read(config))["chat_template"]} | {
        path.name: read(path) for path in sorted(folder.glob("*.jinja"))
    }


def write(name: str, entries: dict[str, Any]) -> None:
    """Writes one entry to a line."""
    lines = [f"  {json.dumps(key)}: {json.dumps(entries[key])}" for key in entries]
    (RESOURCES / name).write_text("{\n" + ",\n".join(lines) + "\n}\n", newline="\n")


def main() -> None:
    conversations = json.loads(read(RESOURCES / "conversations.json"))
    write(
        "features.json",
        {
            name: {
                "source": source,
                "outcome": render(source, conversations["features"]),
            }
            for name, source in features().items()
        },
    )
    write(
        "models.json",
        {
            name: {
                "source": digest(source),
                "outcomes": [hashed(render(source, c)) for c in conversations.values()],
            }
            for name, source in model_templates().items()
        },
    )


if __name__ == "__main__":
    main()
