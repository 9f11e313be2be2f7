"""llama.cpp's tools, compiled for this machine and checked to be so."""

import ctypes
import os
import platform
import re
import sys
from pathlib import Path

from harness import ROOT, run

OPTIONS = {
    "CMAKE_BUILD_TYPE": "Release",
    "BUILD_SHARED_LIBS": "ON",
    "GGML_NATIVE": "ON",
    "GGML_METAL": "OFF",
    "LLAMA_CURL": "OFF",
    "LLAMA_OPENSSL": "OFF",
    "LLAMA_BUILD_TESTS": "OFF",
    "LLAMA_BUILD_EXAMPLES": "OFF",
    "LLAMA_BUILD_SERVER": "ON",
    "LLAMA_BUILD_APP": "OFF",
    "LLAMA_BUILD_UI": "OFF",
}
TOOLS = ["llama-bench", "llama-quantize", "llama-imatrix", "llama-completion", "llama-server"]
ONLY_AVX2 = {"GGML_NATIVE": "OFF"} | {f"GGML_{name}": "ON" for name in ("SSE42", "AVX", "AVX2", "BMI2", "FMA", "F16C")}

# llama.cpp's name for each flag of /proc/cpuinfo that decides its speed.
FEATURES = {
    "avx2": "AVX2",
    "avx512f": "AVX512",
    "avx512_vnni": "AVX512_VNNI",
    "asimd": "NEON",
    "asimddp": "DOTPROD",
    "i8mm": "MATMUL_INT8",
}


def build(tree: Path | None = None, avx2: bool = False) -> Path:
    """Returns the folder of the tools, compiling them unless the tree's build folder has them.

    Without a tree, it fetches the pinned one.
    """
    tree = (tree or Path(run(ROOT / "tools" / "fetch-llama-cpp").strip())).resolve()
    folder = tree / ("build-avx2" if avx2 else "build")
    options = OPTIONS | (ONLY_AVX2 if avx2 else {})
    if not all((folder / "bin" / tool).exists() for tool in TOOLS):
        print(f"Compiling llama.cpp in {folder}, which takes some minutes", file=sys.stderr)
        run("cmake", "-S", tree, "-B", folder, "-G", "Ninja", *(f"-D{key}={value}" for key, value in options.items()))
        run("cmake", "--build", folder, "--parallel", str(os.cpu_count() or 1), "--target", *TOOLS)
    return folder / "bin"


def processor_features() -> set[str]:
    if sys.platform == "darwin":
        return {"NEON", "DOTPROD"} if platform.machine() == "arm64" else {"AVX2"}
    flags = Path("/proc/cpuinfo").read_text().split()
    return {name for flag, name in FEATURES.items() if flag in flags}


def checked_features(tools: Path, avx2: bool = False) -> list[str]:
    """Returns the instruction sets in use, refusing a build that leaves out any that the processor has."""
    remedy = f"Delete {tools.parent} to have it compiled again."
    library = tools / ("libllama.dylib" if sys.platform == "darwin" else "libllama.so")
    if not library.exists():
        sys.exit(f"There is no {library} to ask which instructions llama.cpp uses. {remedy}")
    # llama-bench does not print this.
    system_info = ctypes.CDLL(str(library)).llama_print_system_info
    system_info.restype = ctypes.c_char_p
    reported = set(re.findall(r"(\w+) = 1\b", system_info().decode()))
    if missing := ({"AVX2"} if avx2 else processor_features()) - reported:
        sys.exit(f"This llama.cpp does not use the processor's {', '.join(sorted(missing))}, which is unfair. {remedy}")
    return [name for name in FEATURES.values() if name in reported]
