"""Models that Pleat compressed, before and after `recover`."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import torch
from pleat_torch import Checkpoint, data, export, read, run
from pleat_torch.recipes.lrdkt import Transfer
from pleat_torch.recipes.recover import recover

from .lab import DATA, Lab, Row, difference, timed


def language_model(name: str, recipe: str, part: str, steps: int, rate: float, lab: Lab) -> Iterator[Row]:
    """Calibrates on C4, and tunes on other articles of WikiText-2 than those whose perplexity is the metric."""
    tokens = lab.scaled(8192, 512)
    model, folder = lab.compressed(lab.base, name, recipe, "--calibration", lab.c4, "--calibration-tokens", tokens)
    yield lab.language(f"`{recipe}`", model, folder)
    batches = lab.batches(model, lab.wikitext[0])
    tune = partial(recover, model, batches, lab.budget(steps, rate), Transfer(read(lab.base)), part)
    training = timed(tune, f"{steps} × 256 tokens")
    model.write(lab.folder / f"{name}-recovered")
    yield replace(lab.language(f"Recovered, `{part}`", model, lab.folder / f"{name}-recovered"), training=training)


def resnet(lab: Lab) -> Iterator[Row]:
    """The metric is accuracy on 50 pictures, none of whose classes is among the 150 that tune."""
    import timm

    files = sorted((DATA / "images").iterdir())[: lab.scaled(200, 8)]
    held_out = files[3::4]
    pictures = lab.folder / "pictures"
    pictures.mkdir(exist_ok=True)
    for file in set(files) - set(held_out):
        (pictures / file.name).write_bytes(file.read_bytes())
    size = lab.scaled(224, 64)
    source = timm.create_model(
        "resnet18.a1_in1k",
        pretrained=not lab.quick,
        **({"channels": (16, 16, 32, 32), "zero_init_last": False} if lab.quick else {}),
    )
    export(source, lab.folder / "resnet", torch.zeros(1, 3, size, size))
    teacher = read(lab.folder / "resnet")
    inputs = data.centred(teacher, held_out)
    labels = torch.tensor([int(file.name[:3]) for file in held_out])
    with torch.no_grad():
        original = source.eval()(inputs)

    def scored(name: str, folder: str, model: Checkpoint | None) -> Row:
        actual = lab.outputs(lab.folder / folder, inputs)
        with torch.no_grad():
            apart = difference(actual, original if model is None else run(model, inputs))
        right, same = (float((actual.argmax(1) == each).float().mean()) for each in (labels, original.argmax(1)))
        return Row(name, 100 * right, apart, [str(lab.folder / folder)], facts={"same class": 100 * same})

    yield scored("ResNet-18", "resnet", None)
    recipe = f"lrd(0.25, timed=false, least={lab.scaled(16384, 2048)})"
    model, _ = lab.compressed(lab.folder / "resnet", "resnet-lrd", recipe)
    yield scored("`lrd(0.25)`, without data", "resnet-lrd", model)
    batches = data.pictures(model, sorted(pictures.iterdir()), lab.scaled(8))
    training = timed(partial(recover, model, batches, lab.budget(200, 0.002), Transfer(teacher)), "200 × 8 pictures")
    model.write(lab.folder / "resnet-recovered")
    yield replace(scored("Recovered, `all`", "resnet-recovered", model), training=training)
    if not lab.quick:
        model, _ = lab.compressed(lab.folder / "resnet", "resnet-refitted", recipe, "--calibration", pictures)
        yield scored("`lrd(0.25)`, refitted on those pictures", "resnet-refitted", model)


EXPERIMENTS: dict[str, Callable[[Lab], Iterator[Row]]] = {
    name: partial(language_model, name, *settings)
    for name, settings in {
        "dropped": ("drop-last(0.1)", "last", 120, 0.01),
        "low-rank": ("svd(0.2)", "all", 200, 0.002),
        "2of4": ("sparsegpt(2:4)", "all", 230, 0.003),
        "dfsvd": ("dfsvd(0.2)", "weakest", 30, 0.03),
        "sslc": ("sslc(0.5, rank=16, iterations=2)", "factors", 30, 0.01),
    }.items()
} | {"resnet": resnet}
