"""Runs a network, as "Networks" of docs/format.md gives it. ONNX's own operators go to the onnx package."""

import math
from typing import Any

import numpy as np
import onnx
from container import PleatFile
from forms import inputs, linear
from layout import Array, Json
from onnx.reference import ReferenceEvaluator
from transformer import sigmoid


class Network:
    def __init__(self, file: PleatFile) -> None:
        self.file = file
        self.model = file.manifest["network"]

    def run(self, given: dict[str, Array]) -> dict[str, Array]:
        return self.graph(self.model["graph"], given)

    def image(self, pixels: Array) -> Array:
        """The input for rows of RGB pixels. They must have been resized already, which is Pillow's job."""
        images = self.model["images"]
        for axis, kept in enumerate(images["cropped"]):
            margin = (pixels.shape[axis] - kept) / 2
            first = round(margin) if images["centreRoundsToEven"] else math.floor(margin)
            pixels = pixels.take(range(first, first + kept), axis)
        scaled = pixels * self.file.vector(images["factors"]) + self.file.vector(images["terms"])
        return scaled.transpose(2, 0, 1)[None]

    def graph(self, graph: Json, outer: dict[str, Array]) -> dict[str, Array]:
        values = outer | {name: self.array(array) for name, array in graph["constants"].items()}
        for node in graph["nodes"]:
            values.update(zip(node["outputs"], self.node(node, values), strict=False))
        return {output["name"]: values[output["name"]] for output in graph["outputs"]}

    def array(self, array: Json) -> Array:
        kind, count = array["type"], math.prod(array["shape"])
        if "floats" in array:
            return self.file.vector(array["floats"]).reshape(array["shape"])
        data = self.file.tensors[array["words"]] if count else b""
        if kind.endswith("int4"):
            nibbles = (np.frombuffer(data, np.uint8)[:, None] >> np.array([0, 4]) & 15).ravel()[:count]
            return (nibbles if kind == "uint4" else (nibbles ^ 8) - 8).reshape(array["shape"])
        values = np.frombuffer(data, "<f4" if kind == "float" else kind, count).reshape(array["shape"])
        return values.astype(np.float64) if kind == "float" else values

    def attribute(self, attribute: Json) -> Any:
        ((kind, value),) = attribute.items()
        match kind:
            case "real" | "reals":
                return self.array(value).tolist()
            case "tensor":
                return self.array(value)
            case "table":
                return self.file.matrix(value)
            case "train":
                table = np.ones((1, 1, 1))
                for core in map(self.array, value["cores"]):
                    table = np.einsum("icl,dlkr->idckr", table, core).reshape(len(table) * len(core), -1, core.shape[3])
                return table[: value["rows"], :, 0]
        return value

    def node(self, node: Json, values: dict[str, Array]) -> list[Array]:
        attributes = {name: self.attribute(value) for name, value in node["attributes"].items()}
        given = [values.get(name) for name in node["inputs"]]
        match node["op"]:
            case "pleat.Linear":
                return [self.last_axis(attributes["weights"], given[0])]
            case "pleat.Lookup":
                return [attributes["weights"][given[0]]]
            case "pleat.Conv":
                weights = attributes.pop("weights")
                patches = np.eye(inputs(self.file, weights["form"]))
                bias = linear(self.file, weights, 0 * patches[:1])[0]
                kernel = (linear(self.file, weights, patches) - bias).T
                kernel = np.moveaxis(kernel.reshape(len(bias), *attributes["kernel_shape"], -1), -1, 1)
                return self.standard("Conv", [given[0], kernel, bias], attributes)
            case "pleat.Depthwise":
                kernel = attributes.pop("weights").T.reshape(-1, 1, *attributes["kernel_shape"])
                bias = attributes.pop("bias", np.zeros(len(kernel)))
                return self.standard("Conv", [given[0], kernel, bias], attributes | {"group": len(kernel)})
            case "pleat.Recurrent":
                return [self.recurrent(attributes, *given)]
            case "pleat.Foreign":
                graph = onnx.GraphProto.FromString(attributes["nodes"].tobytes())
                return self.evaluate(graph, dict(zip(node["inputs"], given, strict=True)), node["outputs"])
            case "If":
                return list(self.graph(attributes["then_branch" if given[0] else "else_branch"], values).values())
        return self.standard(node["op"], given, attributes, len(node["outputs"]))

    def last_axis(self, weights: Json, x: Array) -> Array:
        return linear(self.file, weights, x.reshape(-1, x.shape[-1])).reshape(*x.shape[:-1], -1)

    def standard(self, op: str, given: list[Array], attributes: Json, outputs: int = 1) -> list[Array]:
        names = ["" if value is None else f"input{i}" for i, value in enumerate(given)]
        results = [f"output{i}" for i in range(outputs)]
        graph = onnx.GraphProto(node=[onnx.helper.make_node(op, names, results, **attributes)])
        return self.evaluate(graph, {name: value for name, value in zip(names, given, strict=True) if name}, results)

    def evaluate(self, graph: Any, given: dict[str, Array], outputs: list[str]) -> list[Array]:
        graph.input.extend(map(onnx.helper.make_empty_tensor_value_info, given))
        graph.output.extend(map(onnx.helper.make_empty_tensor_value_info, outputs))
        results = ReferenceEvaluator(graph, opsets=self.model["opsets"]).run(None, given)
        return [result.astype(np.float64) if result.dtype.kind == "f" else result for result in results]

    def recurrent(self, attributes: Json, x: Array) -> Array:
        """The first output, for a node with no input but the first and the steps on the first axis."""
        directions = []
        for number in range(2 if attributes.get("direction") == "bidirectional" else 1):
            order = -1 if number == 1 or attributes.get("direction") == "reverse" else 1
            state_map, candidate_map = attributes[f"state.{number}"], attributes.get(f"candidate.{number}")
            width = inputs(self.file, state_map["form"])
            state = cell = np.zeros((x.shape[1], width))
            states = []
            for step in self.last_axis(attributes[f"input.{number}"], x)[::order]:
                own = linear(self.file, state_map, state)
                if attributes["cell"] == "RNN":
                    state = np.tanh(step + own)
                elif attributes["cell"] == "LSTM":
                    enters, leaves, stays, candidate = np.split(step + own, 4, axis=1)
                    cell = sigmoid(stays) * cell + sigmoid(enters) * np.tanh(candidate)
                    state = sigmoid(leaves) * np.tanh(cell)
                else:
                    update, reset = np.split(sigmoid(step[:, : 2 * width] + own[:, : 2 * width]), 2, axis=1)
                    past = linear(self.file, candidate_map, reset * state) if candidate_map else reset * own[:, -width:]
                    state = (1 - update) * np.tanh(step[:, -width:] + past) + update * state
                states.append(state)
            directions.append(states[::order])
        return np.stack(directions, axis=1)
