"""Makes GGUF files of a checkpoint with llama.cpp's tools, and records the perplexity of llama.cpp's logits on each.

Usage: llama_cpp_scores.py LLAMA_CPP CHECKPOINT TEXT OUT_FOLDER

LLAMA_CPP is a source tree with llama-quantize and libllama in build/bin. Its converter needs torch and transformers.
The tests compare Pleat with these scores when PLEAT_TEST_GGUF names OUT_FOLDER.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

TYPES = ["Q8_0", "Q4_0", "Q4_K_M"]
CONTEXT = 512
WINDOWS = 4


def run(*command: object) -> str:
    result = subprocess.run([str(word) for word in command], check=False, capture_output=True, errors="replace")
    if result.returncode != 0:
        sys.exit(f"{command[0]} failed:\n{result.stderr[-2000:]}")
    return result.stdout


def main(llama_cpp: Path, checkpoint: Path, text: Path, out: Path) -> None:
    binaries = llama_cpp / "build/bin"
    out.mkdir(parents=True, exist_ok=True)
    files = [out / f"{checkpoint.name}-{kind}.gguf" for kind in ["F16", *TYPES]]
    run(sys.executable, llama_cpp / "convert_hf_to_gguf.py", checkpoint, "--outtype", "f16", "--outfile", files[0])
    for kind, file in zip(TYPES, files[1:], strict=True):
        run(binaries / "llama-quantize", files[0], file, kind)
    with tempfile.TemporaryDirectory() as scratch:
        scorer = Path(scratch) / "perplexity"
        source = Path(__file__).with_name("llama_cpp_perplexity.cpp")
        headers = [f"-I{llama_cpp}/include", f"-I{llama_cpp}/ggml/include"]
        run("c++", "-O2", source, *headers, f"-L{binaries}", f"-Wl,-rpath,{binaries}", "-lllama", "-o", scorer)
        scores = {file.name: float(run(scorer, file, text, CONTEXT, WINDOWS)) for file in files}
    record = json.dumps({"context": CONTEXT, "windows": WINDOWS, "perplexity": scores}, indent=1)
    (out / "llama-cpp-scores.json").write_text(record + "\n")
    print(record)


if __name__ == "__main__":
    main(*(Path(argument).resolve() for argument in sys.argv[1:]))
