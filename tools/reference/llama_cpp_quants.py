"""Quantizes a checkpoint with llama.cpp and an importance matrix, and keeps the files that are no larger than a limit.

Usage: llama_cpp_quants.py LLAMA_CPP TOOLS CHECKPOINT CALIBRATION_TEXT MOST_BYTES OUT_FOLDER

LLAMA_CPP is a source tree, whose converter needs torch and transformers. TOOLS is the folder of llama-imatrix and
llama-quantize. Score each file with: pleat eval FILE --reference CHECKPOINT --text TEXT --context 512 --windows 16
"""

import sys
from pathlib import Path

from gguf import GGUFReader
from llama_cpp_scores import run

# The smallest presets and the usual ones, then the 4-bit types that fit every tensor of any width.
KINDS = [[preset] for preset in ("IQ1_S", "Q2_K", "IQ4_XS", "Q4_0", "Q4_K_M")] + [
    ["--pure", kind] for kind in ("Q4_0", "IQ4_NL")
]


def main(llama_cpp: Path, tools: Path, checkpoint: Path, text: Path, most_bytes: int, out: Path) -> None:
    out.mkdir(parents=True, exist_ok=True)
    source, importance = out / "F16.gguf", out / "imatrix.gguf"
    run(sys.executable, llama_cpp / "convert_hf_to_gguf.py", checkpoint, "--outtype", "f16", "--outfile", source)
    windows = ["-c", 512, "--chunks", 64, "--no-ppl", "--process-output"]
    run(tools / "llama-imatrix", "-m", source, "-f", text, *windows, "-o", importance)
    for *flags, kind in KINDS:
        file = out / f"{'pure-' * len(flags)}{kind}.gguf"
        run(tools / "llama-quantize", "--imatrix", importance, *flags, source, file, kind)
        size = sum(int(tensor.n_bytes) for tensor in GGUFReader(file).tensors)
        print(f"{file.name}: {size} bytes of weights{', too large' if size > most_bytes else ''}", flush=True)
        if size > most_bytes:
            file.unlink()


if __name__ == "__main__":
    tree, binaries, model, calibration, limit, folder = sys.argv[1:]
    main(Path(tree), Path(binaries), Path(model), Path(calibration), int(limit), Path(folder))
