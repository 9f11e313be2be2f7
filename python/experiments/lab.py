"""What the experiments share: their data, and running a model in Pleat beside PyTorch."""

import json
import os
import subprocess
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy
import torch
from pleat_torch import Budget, Checkpoint, data, export, read, run
from pleat_torch.recipes.small_decoder import SmallDecoder
from torch import Tensor, nn

ROOT = Path(__file__).resolve().parents[2]
DATA = Path(os.environ.get("PLEAT_TEST_DATA", ROOT.parent / "shared" / "data"))
LAUNCHER = os.environ.get("PLEAT_TEST_LAUNCHER", str(ROOT / "pleat"))
SMOLLM2 = "HuggingFaceTB/SmolLM2-135M-Instruct"


@dataclass
class Row:
    name: str
    metric: float
    difference: float
    """Pleat's output that is furthest from PyTorch's, as a share of PyTorch's largest."""
    model: list[str]
    """The arguments that open it in Pleat."""
    training: str = ""
    parameters: int = 0
    """How many were trained, or how many the layer in question has."""
    facts: dict[str, float] = field(default_factory=dict)


def difference(actual: Tensor, expected: Tensor) -> float:
    if actual.shape != expected.shape:
        raise ValueError(f"Pleat gave the shape {actual.shape}, and PyTorch {expected.shape}.")
    return float((actual - expected).abs().max() / expected.abs().max())


def count(module: nn.Module) -> int:
    return sum(parameter.numel() for parameter in module.parameters())


def timed(work: Callable[[], object], what: str) -> str:
    """Does the work, and describes its budget, with the seconds of all cores together."""
    start = time.process_time()
    work()
    return f"{what}, {time.process_time() - start:.0f} s"


@dataclass
class Lab:
    folder: Path
    quick: bool = False
    """A few steps, with a small decoder in SmolLM2's place."""

    def scaled(self, full: int, quick: int = 3) -> int:
        return quick if self.quick else full

    def budget(self, steps: int, rate: float) -> Budget:
        return Budget(self.scaled(steps), rate)

    def pleat(self, *arguments: object) -> Any:
        command = [LAUNCHER, *map(str, arguments), "--json", "--threads", str(torch.get_num_threads())]
        environment = dict(os.environ)
        if self.quick:  # such small models are done before the optimizing compiler would be
            command += ["--backend", "portable"] if arguments[0] != "export" else []
            environment["PLEAT_JAVA_OPTS"] = "-XX:TieredStopAtLevel=1"
        done = subprocess.run(command, capture_output=True, text=True, env=environment, check=False)
        if done.returncode:
            raise RuntimeError(f"{' '.join(command)} failed: {done.stderr}")
        return json.loads(done.stdout)

    @cached_property
    def wikitext(self) -> tuple[str, Path]:
        """Text to train on, and a file of other articles to score."""
        text = data.read_text(DATA / "text" / "wikitext-2-test.txt")
        border = text.index(" \n \n = ", len(text) // 10)
        file = self.folder / "held-out.txt"
        file.write_bytes(text[: self.scaled(border, 3000)].encode())
        return text[border:][: self.scaled(len(text), 50_000)], file

    @cached_property
    def c4(self) -> Path:
        file = self.folder / "c4.txt"
        text = data.read_text(DATA / "text" / "c4-sample.txt")
        file.write_bytes(text[: self.scaled(len(text), 20_000)].encode())
        return file

    @cached_property
    def base(self) -> Path:
        """An export of the language model that is compressed and adapted."""
        folder = self.folder / "base"
        if self.quick:
            torch.manual_seed(0)
            small = SmallDecoder(self.wikitext[0], 512, 128, 5)
            small.fit(self.batches(small.checkpoint(), self.wikitext[0], 4), Budget(10, 0.003))
            small.checkpoint().write(folder)
        elif not folder.exists():
            self.pleat("export", SMOLLM2, "-o", folder)
        return folder

    def batches(self, model: Checkpoint, text: str, rows: int = 1, length: int = 256) -> Iterator[Tensor]:
        return data.windows(data.tokens(model, text), rows, self.scaled(length, 32))

    def logits(self, model: Sequence[object], length: int = 128) -> Tensor:
        """Pleat's, for the start of the held-out text. A 16-bit cache would move them by some parts in 10,000."""
        file = self.folder / f"logits-{os.getpid()}.npy"
        options = ["--context", length, "--windows", 1, "--cache-bits", 32, "--logits", file]
        self.last_score = self.pleat("eval", *model, "--text", self.wikitext[1], *options)
        return torch.from_numpy(numpy.load(file))

    @torch.no_grad()
    def language(self, name: str, trained: Checkpoint, *model: object, context: int = 512, windows: int = 8) -> Row:
        """The metric is the perplexity that Pleat measures."""
        ids = data.tokens(trained, data.read_text(self.wikitext[1]))[None, :128]
        apart = difference(self.logits(model), run(trained, ids)[0])
        options = ["--text", self.wikitext[1], "--context", context, "--windows", windows]
        score = self.last_score if self.quick else self.pleat("eval", *model, *options)
        return Row(name, score["perplexity"], apart, [str(each) for each in model])

    def compressed(self, source: Path, name: str, recipe: str, *options: object) -> tuple[Checkpoint, Path]:
        file, folder = self.folder / f"{name}.pleat", self.folder / name
        if not folder.exists():
            self.pleat("compress", source, "-o", file, "--recipe", recipe, *options)
            self.pleat("export", file, "-o", folder)
        return read(folder), folder

    def outputs(self, model: Path, *inputs: Tensor) -> Tensor:
        """A network's first output in Pleat."""
        arguments: list[object] = []
        for number, values in enumerate(inputs):
            arguments += ["--input", model.with_suffix(f".{number}.npy")]
            numpy.save(str(arguments[-1]), values.numpy())
        folder = model.with_suffix(".outputs")
        folder.mkdir(exist_ok=True)
        result = self.pleat("infer", model, *arguments, "--output-dir", folder)
        return torch.from_numpy(numpy.load(result["outputs"][0]["file"]))

    @torch.no_grad()
    def network(self, name: str, model: nn.Module, inputs: Sequence[Tensor], metric: Callable[[Tensor], Any]) -> Row:
        """Exports the model, and takes the metric of Pleat's outputs."""
        folder = self.folder / "".join(letter if letter.isalnum() else "-" for letter in name)
        export(model, folder, *(values[:2] for values in inputs))
        actual = self.outputs(folder, *inputs)
        return Row(name, float(metric(actual)), difference(actual, model.eval()(*inputs)), [str(folder)])
