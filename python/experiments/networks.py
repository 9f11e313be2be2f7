"""Small networks, trained from nothing."""

import csv
import json
import zlib
from collections.abc import Callable, Iterator
from copy import deepcopy
from dataclasses import replace
from functools import partial

import torch
from pleat_torch.layers import CPConv2d, CPLinear
from pleat_torch.recipes import tdpfed, tensor_gru, ttrec
from pleat_torch.recipes.comera import AdaptiveLinear
from pleat_torch.training import train
from torch import Tensor, nn
from torch.nn import functional
from torch.nn.utils import prune
from torch.nn.utils.rnn import pad_sequence

from .lab import DATA, Lab, Row, count, timed


def music(lab: Lab) -> Iterator[Row]:
    """The metric is the negative log-likelihood of a step of the test chorales."""
    pieces = json.loads((DATA / "tasks" / "jsb-chorales.json").read_bytes())
    rolls, tests = ([tensor_gru.piano_roll(piece) for piece in pieces[split]] for split in ("train", "test"))
    tests = [roll[: lab.scaled(len(roll), 12)] for roll in tests[: lab.scaled(len(tests))]]

    def loss(model: nn.Module) -> Tensor:
        chosen = [rolls[i] for i in torch.randperm(len(rolls))[: lab.scaled(32)]]
        chosen = [roll[int(torch.randint(len(roll) - 23, ())) :][:24] for roll in chosen]
        return tensor_gru.loss(model(torch.stack(chosen)), chosen)

    for name, form, rank in (
        ("Dense GRU", "dense", 0),
        ("CP, rank 80", "cp", 80),
        ("Tucker, ranks 3", "tucker", 3),
        ("TT, rank 9", "tt", 9),
    ):
        torch.manual_seed(0)
        model = tensor_gru.model(form, rank)
        training = timed(
            partial(train, model.parameters(), partial(loss, model), lab.budget(400, 0.005)), "400 × 768 steps of music"
        )
        row = lab.network(name, model, [pad_sequence(tests, batch_first=True)], partial(tensor_gru.loss, rolls=tests))
        yield replace(row, training=training, parameters=count(model[3]))


def recommender(lab: Lab) -> Iterator[Row]:
    """The metric is log loss on 40 rows, which are too few to tell anything."""
    with (DATA / "tasks" / "criteo-sample.csv").open(newline="") as file:
        _, *lines = csv.reader(file)
    rows, digits = (1000, [10] * 3) if lab.quick else (1_000_000, [100] * 3)
    clicks = torch.tensor([[float(line[0])] for line in lines])
    counts = torch.tensor([[float(value or 0) for value in line[1:14]] for line in lines]).clamp(min=0).log1p()
    ids = torch.tensor(
        [[zlib.crc32(f"{i} {value}".encode()) % rows for i, value in enumerate(line[14:])] for line in lines]
    )

    def loss(model: nn.Module) -> Tensor:
        chosen = torch.randperm(160)[:32]
        return functional.binary_cross_entropy_with_logits(model(counts[chosen], ids[chosen]), clicks[chosen])

    for name, table in (("Dense table", ttrec.table(rows)), ("TT table, rank 32", ttrec.table(rows, digits))):
        model = ttrec.Recommender(13, 26, table)
        training = timed(
            partial(train, model.parameters(), partial(loss, model), lab.budget(20, 0.001)), "20 × 32 rows"
        )
        metric = partial(functional.binary_cross_entropy_with_logits, target=clicks[160:])
        yield replace(
            lab.network(name, model, [counts[160:], ids[160:]], metric), training=training, parameters=count(table)
        )


class _Digits:
    """scikit-learn's. The metric is accuracy on a quarter of them."""

    def __init__(self, lab: Lab) -> None:
        from sklearn.datasets import load_digits

        self.lab = lab
        pixels, labels = load_digits(return_X_y=True)
        held_out = torch.randperm(len(labels), generator=torch.Generator().manual_seed(0)) % 4 == 0
        pictures, classes = torch.tensor(pixels).float().view(-1, 1, 8, 8) / 8 - 1, torch.tensor(labels)
        self.inputs, self.labels = pictures[~held_out], classes[~held_out]
        self.tests, self.answers = (each[held_out][: lab.scaled(len(labels), 20)] for each in (pictures, classes))

    def fit(self, model: nn.Module, steps: int, rate: float, penalty: Callable[[], Tensor | float] = float) -> str:
        def loss() -> Tensor:
            chosen = torch.randperm(len(self.inputs))[:64]
            return functional.cross_entropy(model(self.inputs[chosen]), self.labels[chosen]) + penalty()

        return timed(partial(train, model.parameters(), loss, self.lab.budget(steps, rate)), f"{steps:,} × 64 digits")

    def row(self, name: str, model: nn.Module, training: str, parameters: int) -> Row:
        row = self.lab.network(
            name, model, [self.tests], lambda logits: 100 * (logits.argmax(1) == self.answers).float().mean()
        )
        return replace(row, training=training, parameters=parameters)


def adaptive_ranks(lab: Lab) -> Iterator[Row]:
    digits = _Digits(lab)

    def around(layer: nn.Module) -> nn.Module:
        return nn.Sequential(nn.Flatten(), nn.Linear(64, 768), nn.ReLU(), layer, nn.ReLU(), nn.Linear(768, 10))

    plain = nn.Linear(768, 768, bias=True)
    model = around(plain)
    yield digits.row("Dense 768 × 768 layer", model, digits.fit(model, 1500, 0.003), plain.weight.numel())
    layer = AdaptiveLinear((8, 8, 12), (12, 8, 8))
    model = around(layer)
    training = digits.fit(model, 1500, 0.003, partial(layer.penalty, 3e-5, 1e-4))
    layer.prune()
    ranks = ", ".join(str(len(gate)) for gate in layer.gates)
    yield digits.row(f"CoMERA, merged at rank {len(layer.gates[2])}", model, training, count(layer.cores))
    layer.merged = False
    yield digits.row(f"CoMERA, as cores of ranks {ranks}", model, "", count(layer.cores))


def federated(lab: Lab) -> Iterator[Row]:
    """Ten clients have two classes each. The model that is scored is the server's, on all ten classes."""
    digits = _Digits(lab)
    owners = (digits.labels + torch.arange(len(digits.labels)) % 2) % 10
    parts = [(digits.inputs[owners == i], digits.labels[owners == i]) for i in range(10)]
    shared = nn.Sequential(
        CPConv2d(16, 1, 3, tdpfed.rank((16, 1, 3, 3), 1)),
        nn.ReLU(),
        nn.MaxPool2d(2),
        nn.Flatten(),
        CPLinear([64], [256], tdpfed.rank((64, 256), 2)),
        nn.ReLU(),
        CPLinear([10], [64], tdpfed.rank((10, 64), 1)),
    )
    rounds = lab.scaled(40, 1)
    schedule = tdpfed.Schedule(pull=2, turns=lab.scaled(4, 1), factor_steps=8, factor_rate=0.003)

    def average(model: nn.Sequential) -> None:
        for _ in range(rounds):
            copies = [deepcopy(model) for _ in parts]
            for own, (inputs, labels) in zip(copies, parts, strict=True):
                optimizer = torch.optim.SGD(own.parameters(), schedule.own_rate)
                for _ in range(schedule.turns * schedule.own_steps):
                    chosen = torch.randperm(len(inputs))[: schedule.batch]
                    optimizer.zero_grad()
                    torch.autograd.backward(functional.cross_entropy(own(inputs[chosen]), labels[chosen]))
                    optimizer.step()
            states = [own.state_dict() for own in copies]
            model.load_state_dict({key: torch.stack([state[key] for state in states]).mean(0) for key in states[0]})

    plain = tdpfed.dense(shared)
    yield digits.row("Dense FedAvg", plain, timed(partial(average, plain), f"{rounds} rounds"), count(plain))
    clients = [tdpfed.Client(shared, inputs, labels, schedule) for inputs, labels in parts]
    row = digits.row(
        "TDPFed", shared, timed(partial(tdpfed.federate, shared, clients, rounds), f"{rounds} rounds"), count(shared)
    )
    own = [torch.isin(digits.answers, client.labels) for client in clients]
    right = [client.own(digits.tests[i]).argmax(1) == digits.answers[i] for client, i in zip(clients, own, strict=True)]
    yield replace(row, facts={"clients on their own classes": 100 * float(torch.cat(right).float().mean())})


def tensorly(lab: Lab) -> Iterator[Row]:
    import tltorch

    digits = _Digits(lab)

    def around(convolution: nn.Module, linear: nn.Module) -> nn.Sequential:
        first = [nn.Conv2d(1, 16, 3, padding=1), nn.BatchNorm2d(16), nn.ReLU()]
        return nn.Sequential(
            *first, convolution, nn.BatchNorm2d(32), nn.ReLU(), nn.Flatten(), linear, nn.ReLU(), nn.Linear(64, 10)
        )

    model = around(nn.Conv2d(16, 32, 3, 2, 1), nn.Linear(512, 64))
    yield digits.row("Dense CNN", model, digits.fit(model, 400, 0.005), count(model))
    convolution = tltorch.FactorizedConv(16, 32, 3, order=2, stride=2, padding=1, factorization="tucker", rank=0.3)
    convolution.reset_parameters()
    model = around(convolution, tltorch.FactorizedLinear((8, 8, 8), (4, 4, 4), factorization="blocktt", rank=8))
    prune.random_unstructured(model[-1], "weight", 0.5)  # type: ignore[no-untyped-call]
    yield digits.row("TensorLy-Torch's Tucker and TT, pruned", model, digits.fit(model, 400, 0.005), count(model))
