"""Endless batches of text or pictures. They follow PyTorch's seed."""

from collections.abc import Iterator
from pathlib import Path

import numpy
import torch
from PIL import Image
from tokenizers import Tokenizer
from torch import Tensor
from torch.nn import functional

from .checkpoint import Checkpoint, Node, PleatError

_SMALLEST_CROP = 0.4


def read_text(file: Path) -> str:
    content = file.read_bytes()
    try:
        text = content.decode("utf-8-sig")
    except UnicodeDecodeError as error:
        raise PleatError(f"{file} is not UTF-8 text: {error}") from error
    if "\0" in text:
        raise PleatError(f"{file} has NUL characters, as UTF-16 does. Save it as UTF-8.")
    return text


def tokenizer(checkpoint: Checkpoint) -> Tokenizer:
    described = checkpoint.manifest.get("text", {}).get("tokenizer") or {}
    file = checkpoint.files.get(described.get("document", "tokenizer") + ".json")
    if file is None or described.get("format", "tokenizer-json") != "tokenizer-json":
        raise PleatError("The checkpoint has no tokenizer.json. Export it from a Hugging Face model, not from GGUF.")
    try:
        parsed = Tokenizer.from_str(file.decode("utf-8-sig"))
    except Exception as error:  # tokenizers raises nothing narrower
        raise PleatError(f"The checkpoint's tokenizer.json is damaged: {error}") from error
    parsed.no_truncation()
    parsed.no_padding()
    return parsed


def tokens(checkpoint: Checkpoint, text: str) -> Tensor:
    return torch.tensor(tokenizer(checkpoint).encode(text, add_special_tokens=False).ids, dtype=torch.int64)


def windows(ids: Tensor, rows: int, length: int) -> Iterator[Tensor]:
    """Goes through the text in a random order, and then again with other borders."""
    if rows < 1 or length < 2 or len(ids) < rows * length:
        raise PleatError(f"A text of {len(ids)} tokens does not give {rows} windows of {length}, which must exceed 1.")

    def batches() -> Iterator[Tensor]:
        while True:
            first = int(torch.randint(min(length, len(ids) - rows * length + 1), ()))
            cut = ids[first:].unfold(0, length, length)
            yield from cut[torch.randperm(len(cut))].unfold(0, rows, rows).transpose(1, 2)

    return batches()


def pictures(checkpoint: Checkpoint, files: list[Path], rows: int) -> Iterator[Tensor]:
    """Random crops, some of them mirrored, and each blended with another so that a few pictures go further."""
    preparation = _preparation(checkpoint)
    size = preparation["cropped"] or preparation["resized"]
    if not files or rows < 1:
        raise PleatError("There are no pictures to tune on.")

    def crop() -> Tensor:
        pixels = _pixels(files[int(torch.randint(len(files), ()))])
        side = int(min(pixels.shape[2:]) * (1 - (1 - _SMALLEST_CROP) * float(torch.rand(()))))
        top, left = (int(torch.randint(length - side + 1, ())) for length in pixels.shape[2:])
        part: Tensor = functional.interpolate(pixels[..., top:, left:][..., :side, :side], size, mode="bilinear")
        return part.flip(-1) if torch.rand(()) < 0.5 else part

    def batches() -> Iterator[Tensor]:
        while True:
            crops = torch.cat([crop() for _ in range(rows)])
            yield _normalized(preparation, crops.lerp(crops.roll(1, 0), torch.rand(rows, 1, 1, 1) ** 2 / 2))

    return batches()


def centred(checkpoint: Checkpoint, files: list[Path]) -> Tensor:
    """The middle square of each picture, for scoring."""
    preparation = _preparation(checkpoint)
    crops = []
    for pixels in map(_pixels, files):
        side = min(pixels.shape[2:])
        top, left = ((length - side) // 2 for length in pixels.shape[2:])
        square = pixels[..., top:, left:][..., :side, :side]
        crops.append(functional.interpolate(square, preparation["cropped"] or preparation["resized"], mode="bilinear"))
    return _normalized(preparation, torch.cat(crops))


def _preparation(checkpoint: Checkpoint) -> Node:
    preparation: Node | None = checkpoint.manifest.get("network", {}).get("images")
    if preparation is None or not (preparation["cropped"] or preparation["resized"]):
        raise PleatError("The checkpoint does not say how to prepare pictures. In Python, pass batches of your own.")
    return preparation


def _pixels(file: Path) -> Tensor:
    with Image.open(file) as image:
        return torch.from_numpy(numpy.array(image.convert("RGB"))).permute(2, 0, 1)[None].float()


def _normalized(preparation: Node, pixels: Tensor) -> Tensor:
    return torch.addcmul(preparation["terms"][:, None, None], pixels, preparation["factors"][:, None, None])
