"""Decodes a matrix's bytes, as "Encodings" and "Layout 1" of docs/format.md give them."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

Json = dict[str, Any]
Array = Any

FLOAT_BITS = {"f32": 32, "f16": 16, "bf16": 16}
STRIP = 16
LINE = 64


def decode(data: bytes, matrix: Json) -> Array:
    """The matrix as float64, a row for each output."""
    rows, columns, encoding = matrix["rows"], matrix["columns"], matrix["encoding"]
    strips = -(-rows // STRIP)
    if encoding["type"] == "bitmask":
        encoding = encoding["values"]
        data = unsqueeze(data, strips, columns, encoding)
    parts = list(sparse_parts(columns, encoding) if encoding["type"] == "two-of-four" else row_parts(columns, encoding))
    length = sum(count for _, count in parts)
    words = np.frombuffer(data, "<u4")
    if matrix.get("order", "strips") == "rows":
        words = words[: rows * length].reshape(rows, length)
    else:
        words = words.reshape(strips, length, STRIP).transpose(0, 2, 1).reshape(-1, length)[:rows]
    cuts = np.cumsum([count for _, count in parts])[:-1]
    pieces = list(zip([kind for kind, _ in parts], np.split(np.ascontiguousarray(words), cuts, axis=1), strict=True))
    read: Callable[..., Array] = two_of_four if encoding["type"] == "two-of-four" else dense
    return read(pieces, encoding)[:, :columns]


def field_bits(encoding: Json) -> tuple[int, int]:
    """The bits of a group's scale, and of its whole field."""
    scale = encoding.get("subScaleBits") or FLOAT_BITS[encoding["scale"]]
    used = scale + {"none": 0, "minimum": scale, "zero-point": 8}[encoding.get("offset", "none")]
    return scale, 1 << (used - 1).bit_length()


def block_values(encoding: Json) -> int:
    group: int = encoding["groupSize"]
    return group if 256 % group else 256


def header_values(encoding: Json) -> int:
    """How many values a header serves."""
    group: int = encoding["groupSize"]
    return min(max(max(32 // field_bits(encoding)[1], 1) * group, 32), block_values(encoding))


def row_parts(columns: int, encoding: Json) -> Iterator[tuple[str, int]]:
    """What a dense row holds, in order, with the words that each part takes."""
    if encoding["type"] == "float":
        for _ in range(0, columns, 8):
            yield "unit", FLOAT_BITS[encoding["format"]] // 4
        return
    served = header_values(encoding)
    for column in range(0, columns, 32):
        if encoding.get("subScaleBits") and column % block_values(encoding) == 0:
            yield "factors", 1
        if column % served == 0:
            yield "header", -(-served // encoding["groupSize"] * field_bits(encoding)[1] // 32)
        yield "unit", encoding.get("bits", 8)


def sparse_parts(columns: int, encoding: Json) -> Iterator[tuple[str, int]]:
    values = encoding["values"]
    units_per_run = 4 if values["type"] == "float" else 1
    units = 0
    for kind, count in row_parts(-(-columns // 64) * 32, values):
        if kind == "unit":
            if units % units_per_run == 0:
                yield "positions", 2
            units += 1
        yield kind, count


def floats(bits: Array, kind: str) -> Array:
    if kind == "f16":
        return bits.astype("<u2").view("<f2").astype(np.float64)
    return (bits.astype("<u4") << (16 if kind == "bf16" else 0)).view("<f4").astype(np.float64)


def e4m3(codes: Array) -> Array:
    exponent, fraction = codes >> 3 & 15, (codes & 7) / 8
    return np.where(codes & 128, -1, 1) * np.where(exponent, 1 + fraction, 2 * fraction) * 2.0 ** (exponent - 7)


def unit_codes(words: Array, bits: int) -> Array:
    """The 32 codes of a unit in each row."""
    codes = np.zeros((len(words), 32), np.int64)
    word = low = 0
    for width in (8, 4, 2, 1):
        if bits & width:
            for column in range(32):
                index, place = divmod(column, 32 // width)
                shift = place % 4 * 8 + place // 4 * width
                codes[:, column] |= (words[:, word + index].astype(np.int64) >> shift & (1 << width) - 1) << low
            word += width
            low += width
    return codes


def fields(header: Array, encoding: Json) -> list[tuple[Array, Array]]:
    """The bits of the scale and of the offset of each group that a header serves."""
    scale, size = field_bits(encoding)

    def at(bit: int) -> Array:
        return header[:, bit // 32 % header.shape[1]].astype(np.int64) >> bit % 32 & (1 << scale) - 1

    groups = header_values(encoding) // encoding["groupSize"]
    return [(at(group * size), at(group * size + scale)) for group in range(groups)]


def dequantize(codes: Array, field: tuple[Array, Array], factors: Array, encoding: Json) -> Array:
    offset = encoding.get("offset", "none")
    if factors is None:
        scale, other = floats(field[0], encoding["scale"]), floats(field[1], encoding["scale"])
    else:
        bias = 1 << encoding["subScaleBits"] - 1 if offset == "none" else 0
        scale = floats(factors & 0xFFFF, "f16") * (field[0] - bias)
        other = -floats(factors >> 16, "f16") * field[1]
    if encoding["type"] == "float8":
        return scale * e4m3(codes)
    if offset == "minimum":
        return scale * codes + other
    if offset == "zero-point":
        return scale * (codes - (field[1] & 255))
    if "codebook" in encoding:
        return scale * np.array(encoding["codebook"])[codes]
    return scale * (codes - (1 << encoding["bits"] - 1))


def dense(pieces: list[tuple[str, Array]], encoding: Json) -> Array:
    if encoding["type"] == "float":
        words = np.hstack([words for _, words in pieces])
        return floats(words if encoding["format"] == "f32" else words.view("<u2"), encoding["format"])
    columns: list[Array] = []
    factors, groups, first = None, [], 0
    for kind, words in pieces:
        if kind == "factors":
            factors = words[:, 0]
        elif kind == "header":
            groups, first = fields(words, encoding), len(columns)
        else:
            for codes in unit_codes(words, encoding.get("bits", 8)).T:
                field = groups[(len(columns) - first) // encoding["groupSize"]]
                columns.append(dequantize(codes, field, factors, encoding))
    return np.stack(columns, axis=1)


def two_of_four(pieces: list[tuple[str, Array]], encoding: Json) -> Array:
    kept = dense([piece for piece in pieces if piece[0] != "positions"], encoding["values"])
    positions = np.hstack([unit_codes(words, 2) for kind, words in pieces if kind == "positions"])
    index = np.arange(kept.shape[1])
    matrix = np.zeros((len(kept), 2 * kept.shape[1]))
    np.add.at(matrix, (np.arange(len(kept))[:, None], index // 4 * 8 + index % 2 * 4 + positions), kept)
    return matrix


def unsqueeze(data: bytes, strips: int, columns: int, encoding: Json) -> bytes:
    """The dense strips that a bitmask stands for."""
    first = -(-4 * (strips + 1) // LINE) * LINE
    result = bytearray()
    for start in np.frombuffer(data, "<u4", strips):
        at = first + LINE * int(start) + 4 * -(-columns // 256)
        for kind, lines in row_parts(columns, encoding):
            if kind == "header":
                part, at = data[at : at + LINE * lines], at + LINE * lines
            else:
                part, at = unsqueeze_unit(data, at, lines, encoding)
            result += part
    return bytes(result)


def unsqueeze_unit(data: bytes, at: int, lines: int, encoding: Json) -> tuple[bytes, int]:
    """A unit's lines, and where the next unit starts."""
    size = FLOAT_BITS[encoding["format"]] // 8 if encoding["type"] == "float" else 1
    halves = 2 if encoding.get("bits") == 4 else 1
    mask_bytes = lines * halves * LINE // size // 8
    masks = np.unpackbits(np.frombuffer(data, np.uint8, mask_bytes, at), bitorder="little").astype(bool)
    at += mask_bytes
    result = b""
    for line in masks.reshape(lines, halves, -1):
        stored = np.frombuffer(data, f"<u{size}", int(line.sum(axis=1).max()), at)
        at += stored.nbytes
        elements = np.zeros(LINE // size, stored.dtype)
        for half, mask in enumerate(line):
            elements[mask] |= (stored & 15 << 4 * half if halves == 2 else stored)[: mask.sum()]
        if encoding["type"] == "integer":
            elements ^= 0x88 if halves == 2 else 0x80
        result += elements.tobytes()
    return result, at
