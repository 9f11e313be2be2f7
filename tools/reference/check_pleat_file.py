"""Checks .pleat files with the safetensors package: that they open, their checksums, and their alignment."""

import json
import sys
import zlib
from pathlib import Path

from safetensors import safe_open


def faults(path: Path) -> list[str]:
    found = []
    with path.open("rb") as raw:
        header_bytes = int.from_bytes(raw.read(8), "little")
        header = json.loads(raw.read(header_bytes))
    with safe_open(path, framework="numpy") as file:  # type: ignore[no-untyped-call, unused-ignore]
        metadata = file.metadata()
        if str(zlib.crc32(metadata["pleat"].encode())) != metadata["pleat.crc32"]:
            found.append("the manifest does not match its checksum")
        manifest = json.loads(metadata["pleat"])
        if set(manifest["storage"]) != set(file.keys()):
            return [*found, "the manifest and the header list different tensors"]
        for name, stored in manifest["storage"].items():
            if zlib.crc32(file.get_tensor(name).tobytes()) != stored["crc32"]:
                found.append(f"{name} does not match its checksum")
    for name in manifest["matrices"]:
        if (8 + header_bytes + header[name]["data_offsets"][0]) % 64 != 0:
            found.append(f"{name} is not aligned")
    return found


def main() -> int:
    status = 0
    for name in sys.argv[1:]:
        found = faults(Path(name))
        print(f"{name}: {'; '.join(found) or 'valid'}")
        status |= bool(found)
    return status


if __name__ == "__main__":
    sys.exit(main())
