#!/usr/bin/env python3
"""Times the AAR's x86_64 library through JNI, under a phone's limits, beside the Panama binding of ./pleat.

The JNI side has only the jars that an app gets, a 64 MB heap, and no automatic vectorization of Java loops.
Run android/build first, and nothing else meanwhile.
"""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path
from statistics import median

ROOT = Path(__file__).resolve().parents[1]
ANDROID = ROOT / "android" / "target"
LIBRARY = ANDROID / "aar" / "jni" / "x86_64" / "libpleat.so"
JAVA = ["bash", "-c", '. "$0/tools/toolchain.sh" && require_jdk && exec "$JAVA_HOME/bin/java" "$@"', str(ROOT)]
PHASES = {"Decode": "decodeTokensPerSecond", "Prefill": "prefillTokensPerSecond"}


def speeds(command: list[str]) -> dict[str, float]:
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        sys.exit(done.stdout + done.stderr)
    report = json.loads(done.stdout[done.stdout.index("{") :])
    report = report.get("language", report)  # DeviceMain has a report for each kind of model
    return {phase: report[key] for phase, key in PHASES.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", help="a .pleat file")
    parser.add_argument("--pairs", type=int, default=5)
    parser.add_argument("--threads", default="2")
    options = parser.parse_args()
    if not LIBRARY.exists():
        sys.exit("There is no AAR to time. Run android/build.")

    jni = [*JAVA, "-Xmx64m", "-XX:-UseSuperWord", "-XX:+UseSerialGC", "--enable-native-access=ALL-UNNAMED"]
    jni += [f"-Dpleat.native.library={LIBRARY}", "-cp", os.pathsep.join(map(str, ANDROID.glob("jars/*.jar")))]
    jni += ["dev.pleat.bench.internal.DeviceMain", "bench", f"model={options.model}", f"threads={options.threads}"]
    jni += ["backend=NATIVE", "prompt=512", "decode=64", "depth=0", "repeats=3", "warm-up=2", "sustain=0"]
    jni += ["batch=1", "length=0", "runs=1"]  # required, though only an encoder or a network uses them
    panama = [str(ROOT / "pleat"), "bench", options.model, "--threads", options.threads, "--backend", "native"]
    panama += ["--repeat", "3", "--warm-up", "2", "--json"]
    pairs = [(speeds(jni), speeds(panama)) for _ in range(options.pairs)]

    print("| Tokens a second | JNI | Panama | Ratio |\n|---|--:|--:|--:|")
    for phase in PHASES:
        ratios = [ours[phase] / theirs[phase] for ours, theirs in pairs]
        medians = " | ".join(f"{median(pair[side][phase] for pair in pairs):.1f}" for side in (0, 1))
        print(f"| {phase} | {medians} | **{median(ratios):.2f}** ({min(ratios):.2f} to {max(ratios):.2f}) |")


if __name__ == "__main__":
    main()
