"""Writes NAME.json, with inputs and this reader's outputs, beside each NAME.pleat that CompatibilityTest opens.

The reader follows docs/format.md and shares no code with Pleat. It needs numpy and onnx.

    python tools/reference/reader/expected.py loader/src/test/resources/dev/pleat/loader/internal/pleatfile/*.pleat
"""

import json
import sys
from pathlib import Path

import numpy as np
from container import PleatFile
from layout import Array, Json
from network import Network
from transformer import Transformer

IDS = [3, 1, 4, 15, 9, 2, 6, 5]


def listed(values: Array) -> Array:
    return np.vectorize(lambda value: float(f"{value:.7g}"))(values).tolist()


def document(file: PleatFile) -> Json:
    return dict(json.loads(file.tensors[file.manifest["text"]["tokenizer"]["document"]]))


def decoder(file: PleatFile) -> Json:
    """Each size in the whole context, and the whole model in any short context too."""
    model = file.manifest["transformer"]
    rotaries = [block["attention"]["sublayer"].get("rotary", {}) for block in model["blocks"] if "attention" in block]
    contexts = {model["contextLength"]} | {rotary["shortContext"] for rotary in rotaries if "shortContext" in rotary}
    runs = [(context, None) for context in sorted(contexts)]
    runs += [(model["contextLength"], size) for size in file.manifest.get("sizes", [])]
    expected: Json = {"decoder": []}
    for context, size in runs:
        logits = listed(Transformer(file, context, size).logits(IDS))
        removed = size["removed"] if size else 0
        expected["decoder"].append({"contextLength": context, "removed": removed, "ids": IDS, "logits": logits})
    if file.manifest["text"].get("tokenizer", {}).get("format") == "gguf-vocabulary":
        ids = [4, 15, 3, 9]
        expected["tokenizer"] = {
            "ids": ids,
            "text": "".join(document(file)["tokens"][i] for i in ids).replace("▁", " "),
        }
    return expected


def encoder(file: PleatFile) -> Json:
    """The tokenizer must be BERT's, with a token for each letter. A classifier gets a pair of texts."""
    readout = file.manifest["transformer"]["readout"]
    texts = ["c a f e", "b i d"] if "classifier" in readout else ["C a f E"]
    vocabulary = document(file)["model"]["vocab"]
    ids, types = [vocabulary["[CLS]"]], [0]
    for number, text in enumerate([readout["prefix"] + texts[0], *texts[1:]]):
        words = [*(text.lower() if readout["lowercased"] else text).split(), "[SEP]"]
        ids += [vocabulary[word] for word in words]
        types += [number] * len(words)
    return {"encoder": {"texts": texts, "output": listed(Transformer(file).read_out(ids, types))}}


def described(arrays: dict[str, Array]) -> Json:
    return {
        name: {"shape": array.shape}
        | ({"floats": listed(array.ravel())} if array.dtype.kind == "f" else {"longs": array.ravel().tolist()})
        for name, array in arrays.items()
    }


def network(file: PleatFile) -> Json:
    model = Network(file)
    (spec,) = model.model["graph"]["inputs"]
    random = np.random.RandomState(1)
    if "images" in model.model:
        height = model.model["images"]["shorterSide"]
        pixels = random.randint(256, size=(height, height + 2, 3))
        picture = {"width": height + 2, "height": height, "pixels": (pixels @ [1 << 16, 1 << 8, 1]).ravel().tolist()}
        outputs = model.run({spec["name"]: model.image(pixels)})
        return {"network": {"picture": picture, "inputs": {}, "outputs": described(outputs)}}
    shape = [4 - axis if length == -1 else length for axis, length in enumerate(spec["shape"])]
    values = random.randint(11, size=shape)
    given = {spec["name"]: values / 4 - 1 if spec["type"] == "float" else values}
    return {"network": {"inputs": described(given), "outputs": described(model.run(given))}}


def main() -> None:
    for path in map(Path, sys.argv[1:]):
        file = PleatFile(path)
        run = (
            network if "network" in file.manifest else encoder if "readout" in file.manifest["transformer"] else decoder
        )
        path.with_suffix(".json").write_text(json.dumps(run(file)) + "\n")


if __name__ == "__main__":
    main()
