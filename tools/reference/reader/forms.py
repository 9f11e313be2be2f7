"""Applies linears to the last axis of an array, as "Forms" of docs/format.md gives them."""

import math

import numpy as np
from container import PleatFile
from layout import Array, Json, e4m3


def linear(file: PleatFile, described: Json, x: Array) -> Array:
    y = apply(file, described["form"], x)
    return y + file.vector(described["bias"]) if "bias" in described else y


def inputs(file: PleatFile, form: Json) -> int:
    match form["type"]:
        case "matrix":
            return int(file.manifest["matrices"][form["matrix"]]["columns"])
        case "chain" | "sum":
            return inputs(file, form["parts"][0])
        case "blocks":
            return sum(inputs(file, part) for part in form["parts"])
        case "diagonal":
            return len(file.vector(form["factors"]))
        case "along":
            return math.prod(form["shape"])
        case "permutation" | "diagonals":
            return int(form["inputs"])
    return int(form["width"])


def apply(file: PleatFile, form: Json, x: Array) -> Array:
    """The form's outputs for x, which has a row for each token."""

    def runs(length: int) -> Array:
        return x.reshape(len(x), -1, length)

    match form["type"]:
        case "matrix":
            return x @ file.matrix(form["matrix"]).T
        case "chain":
            for part in form["parts"]:
                x = apply(file, part, x)
            return x
        case "sum":
            return sum(apply(file, part, x) for part in form["parts"])
        case "diagonal":
            return x * file.vector(form["factors"])
        case "permutation":
            return x[:, file.indices(form["sources"])]
        case "hadamard":
            block = range(form["block"])
            signs = np.array([[(-1) ** (i & j).bit_count() for j in block] for i in block])
            return (runs(len(block)) @ signs / math.sqrt(len(block))).reshape(x.shape)
        case "rotation":
            matrix = file.matrix(form["matrix"])
            return (runs(len(matrix)) @ matrix.T).reshape(x.shape)
        case "along":
            turned = x.reshape(len(x), *form["shape"]).transpose(0, *(axis + 1 for axis in form["order"]))
            return apply(file, form["form"], turned.reshape(-1, inputs(file, form["form"]))).reshape(len(x), -1)
        case "blocks":
            cuts = np.cumsum([inputs(file, part) for part in form["parts"]])[:-1]
            pairs = zip(form["parts"], np.split(x, cuts, axis=1), strict=True)
            return np.hstack([apply(file, part, run) for part, run in pairs])
        case "diagonals":
            factors = file.vector(form["factors"])
            index = np.arange(len(factors))
            y = np.zeros((len(x), form["outputs"]))
            np.add.at(y, (slice(None), index % form["outputs"]), x[:, index % form["inputs"]] * factors)
            return y
        case "rounded":
            return rounded(form, runs(form["groupSize"])).reshape(x.shape)
    raise ValueError(f"unknown form {form['type']}")


def rounded(form: Json, groups: Array) -> Array:
    half = 1 << form["bits"] - 1
    scale, zero = form.get("scale", 0), form.get("zeroPoint", 0)
    if scale == 0:
        low = np.minimum(groups.min(axis=-1, keepdims=True), 0)
        high = np.maximum(groups.max(axis=-1, keepdims=True), 0)
        if form["levels"] == "asymmetric":
            scale = (high - low) / (2 * half - 1)
        else:
            scale = np.maximum(high, -low) / (448 if form["levels"] == "float8" else half - 0.5)
        scale = np.where(scale == 0, 1, scale)
        if form["levels"] == "asymmetric":
            zero = np.rint(-half - low / scale)
    if form["levels"] == "float8":
        levels = e4m3(np.arange(127))
        nearest = np.abs(np.abs(groups / scale)[..., None] - levels).argmin(axis=-1)
        return scale * np.sign(groups) * levels[nearest]
    return scale * (np.clip(np.rint(groups / scale + zero), -half, half - 1) - zero)
