"""Opens a .pleat file, as "Container" of docs/format.md gives it."""

import json
import zlib
from pathlib import Path

import numpy as np
from layout import Array, Json, decode


class PleatFile:
    def __init__(self, path: Path) -> None:
        data = path.read_bytes()
        start = 8 + int.from_bytes(data[:8], "little")
        header = json.loads(data[8:start])
        metadata = header.pop("__metadata__")
        if str(zlib.crc32(metadata["pleat"].encode())) != metadata["pleat.crc32"]:
            raise ValueError(f"{path}: the manifest does not match its checksum")
        self.manifest: Json = json.loads(metadata["pleat"])
        if self.manifest["version"] != 1:
            raise ValueError(f"{path} has version {self.manifest['version']}")
        self.tensors: dict[str, bytes] = {}
        for name, stored in self.manifest["storage"].items():
            begin, end = header[name]["data_offsets"]
            self.tensors[name] = data[start + begin : start + end]
            if stored["layout"] != 1 or zlib.crc32(self.tensors[name]) != stored["crc32"]:
                raise ValueError(f"{path}: {name} is damaged or has another layout")

    def matrix(self, name: str) -> Array:
        return decode(self.tensors[name], self.manifest["matrices"][name])

    def vector(self, name: str) -> Array:
        return np.frombuffer(self.tensors[name], "<f4").astype(np.float64)

    def indices(self, name: str) -> Array:
        return np.frombuffer(self.tensors[name], "<i4")
