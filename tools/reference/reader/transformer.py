"""Runs a decoder or an encoder, as "Manifest" and "Memories and streams" of docs/format.md give them."""

import itertools
import math
from collections.abc import Callable

import numpy as np
from container import PleatFile
from forms import linear
from layout import Array, Json


def sigmoid(x: Array) -> Array:
    return (1 + np.tanh(x / 2)) / 2


def softmax(x: Array) -> Array:
    weights = np.exp(x - x.max(axis=-1, keepdims=True))
    return weights / weights.sum(axis=-1, keepdims=True)


FUNCTIONS: dict[str, Callable[[Array], Array]] = {
    "silu": lambda x: x * sigmoid(x),
    "gelu": lambda x: x * (1 + np.vectorize(math.erf)(x / math.sqrt(2))) / 2,
    "gelu-tanh": lambda x: x * (1 + np.tanh(math.sqrt(2 / math.pi) * (x + 0.044715 * x**3))) / 2,
    "relu": lambda x: np.maximum(x, 0),
    "tanh": np.tanh,
    "softmax": softmax,
    "sigmoid": sigmoid,
    "identity": lambda x: x,
}

POOLINGS: dict[str, Callable[[Array], Array]] = {
    "first": lambda h: h[0],
    "last": lambda h: h[-1],
    "mean": lambda h: h.mean(axis=0),
    "root-mean": lambda h: h.sum(axis=0) / math.sqrt(len(h)),
    "max": lambda h: h.max(axis=0),
}


class Transformer:
    """Every array has a row for each token. `context` is what the model is opened with, and `size` is one of `sizes`."""

    def __init__(self, file: PleatFile, context: int = 0, size: Json | None = None) -> None:
        self.file = file
        self.model = file.manifest["transformer"]
        self.context = context
        self.size = size

    def logits(self, ids: list[int]) -> Array:
        return linear(self.file, self.model["head"], self.hidden(ids, [0] * len(ids)))

    def read_out(self, ids: list[int], types: list[int]) -> Array:
        """An encoder's vector, or its scores if it classifies."""
        readout = self.model["readout"]
        vector = POOLINGS[readout["pooling"]](self.hidden(ids, types))
        if readout["normalized"]:
            vector = vector / np.linalg.norm(vector)
        if "classifier" not in readout:
            return vector
        classifier = readout["classifier"]
        pooled = FUNCTIONS[classifier["squash"]](linear(self.file, classifier["pooler"], vector[None]))
        return FUNCTIONS[classifier["scoring"]](linear(self.file, self.model["head"], pooled)[0])

    def hidden(self, ids: list[int], types: list[int]) -> Array:
        h = self.embed(ids, types)
        blocks = self.model["blocks"]
        residuals = [block[key] for block in blocks for key in ("attention", "mlp") if key in block]
        streams = math.prod(residuals[0].get("connection", {}).get("streams", [])) if residuals else 1
        h = np.tile(h, streams)
        for index, block in enumerate(blocks):
            if "memory" in block:
                h = h + self.memory(block["memory"], ids, h)
            for key, sublayer, kept in (("attention", self.attention, "heads"), ("mlp", self.mlp, "channels")):
                if key in block:
                    h = self.residual(block[key], sublayer, self.size[kept][index] if self.size else None, h)
        return self.norm(self.model.get("finalNorm"), h.reshape(len(h), streams, -1).sum(axis=1))

    def embed(self, ids: list[int], types: list[int]) -> Array:
        embedding = self.model["embedding"]
        h = self.file.matrix(embedding["tokens"])[ids] * embedding.get("scale", 1)
        if "projection" in embedding:
            h = linear(self.file, embedding["projection"], h)
        if "positions" in embedding:
            h = h + self.file.matrix(embedding["positions"])[np.arange(len(ids)) + embedding.get("positionOffset", 0)]
        if "types" in embedding:
            h = h + self.file.matrix(embedding["types"])[types]
        return self.norm(embedding.get("norm"), h)

    def norm(self, norm: Json | None, x: Array) -> Array:
        if norm is None:
            return x
        gain = self.file.vector(norm["gain"])
        runs = x.reshape(len(x), -1, len(gain))
        if norm.get("centred"):
            runs = runs - runs.mean(axis=-1, keepdims=True)
        runs = runs / np.sqrt((runs**2).mean(axis=-1, keepdims=True) + norm["epsilon"]) * gain
        return (runs + (self.file.vector(norm["bias"]) if "bias" in norm else 0)).reshape(x.shape)

    def residual(self, residual: Json, sublayer: Callable[..., Array], kept: int | None, h: Array) -> Array:
        def branch(x: Array) -> Array:
            result = sublayer(residual["sublayer"], kept, self.norm(residual.get("before"), x))
            return self.norm(residual.get("after"), result)

        joined = self.connect(residual["connection"], branch, h) if "connection" in residual else h + branch(h)
        return self.norm(residual.get("afterSum"), joined)

    def mlp(self, mlp: Json, channels: int | None, x: Array) -> Array:
        activate = FUNCTIONS[mlp["activation"]]
        up = linear(self.file, mlp["up"], x)
        inner = activate(linear(self.file, mlp["gate"], x)) * up if "gate" in mlp else activate(up)
        if channels is not None:
            inner[:, channels:] = 0
        return linear(self.file, mlp["down"], inner)

    def attention(self, attention: Json, kept: int | None, x: Array) -> Array:
        heads = attention["heads"]

        def project(name: str) -> Array:
            row = self.norm(attention.get(name + "Norm"), linear(self.file, attention[name], x))
            if "rotary" in attention and name != "value":
                row = self.rotate(attention["rotary"], row.reshape(len(x), -1, heads["width"])).reshape(row.shape)
            if name + "Turn" in attention:
                row = linear(self.file, attention[name + "Turn"], row)
            return row.reshape(len(x), -1, heads["width"]).transpose(1, 0, 2)

        query, key, value = project("query"), project("key"), project("value")
        distance = np.arange(len(x))[:, None] - np.arange(len(x))
        seen = (distance >= 0) | (not heads.get("causal", True))
        if heads.get("window"):
            seen &= distance < heads["window"]
        scores = query @ key[heads["keyValueHeadOf"]].transpose(0, 2, 1) * heads["scale"]
        mixed = softmax(np.where(seen, scores, -np.inf)) @ value[heads["keyValueHeadOf"]]
        if kept is not None:
            mixed[kept:] = 0
        return linear(self.file, attention["output"], mixed.transpose(1, 0, 2).reshape(len(x), -1))

    def rotate(self, rotary: Json, heads: Array) -> Array:
        long = "longFrequencies" in rotary and self.context > rotary["shortContext"]
        frequencies = self.file.vector(rotary["longFrequencies" if long else "frequencies"])
        half = len(frequencies)
        turn = rotary.get("magnitude", 1) * np.exp(1j * np.arange(len(heads))[:, None, None] * frequencies)
        pairs = (heads[..., :half] + 1j * heads[..., half : 2 * half]) * turn
        return np.concatenate([pairs.real, pairs.imag, heads[..., 2 * half :]], axis=-1)

    def memory(self, memory: Json, ids: list[int], h: Array) -> Array:
        places = len(memory["tables"])
        padded = [memory.get("padding", 0)] * (places - 1) + ids
        rows = [self.file.matrix(name)[padded[at : at + len(ids)]] for at, name in enumerate(memory["tables"])]
        grams = []
        for n, order in enumerate(memory["orders"], start=2):
            factors = self.file.vector(order["factors"]) if "factors" in order else 1
            grams.append(self.norm(order["norm"], factors * np.prod(rows[-n:], axis=0)))
        e = np.hstack(grams)
        key = self.norm(memory["keyNorm"], linear(self.file, memory["key"], e))
        a = (self.norm(memory["queryNorm"], h) * key).sum(axis=1, keepdims=True) / math.sqrt(h.shape[1])
        u = sigmoid(np.sign(a) * np.sqrt(np.maximum(np.abs(a), 1e-6))) * linear(self.file, memory["value"], e)
        normed = self.norm(memory["outputNorm"], u)
        total = np.zeros_like(u)
        for age, tap in enumerate(reversed(memory["taps"])):
            total += self.file.vector(tap) * np.pad(normed, ((age * memory["dilation"], 0), (0, 0)))[: len(u)]
        return u + FUNCTIONS["silu"](total)

    def connect(self, connection: Json, branch: Callable[[Array], Array], h: Array) -> Array:
        factors = connection["streams"]
        n = math.prod(factors)
        gates = linear(self.file, connection["gates"], self.norm(connection["norm"], h))
        result = branch((sigmoid(gates[:, :n, None]) * h.reshape(len(h), n, -1)).sum(axis=1))
        streams, at = h.reshape(len(h), *factors, -1), 2 * n
        for axis, factor in enumerate(factors, start=1):
            orders = list(itertools.permutations(range(factor)))
            weights = softmax(gates[:, at : at + len(orders)])
            streams = np.einsum("tp,pt...->t...", weights, np.array([streams.take(order, axis) for order in orders]))
            at += len(orders)
        written = 2 * sigmoid(gates[:, n : 2 * n, None]) * result[:, None]
        return (streams.reshape(written.shape) + written).reshape(h.shape)
