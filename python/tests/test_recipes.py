"""What the recipes promise about the models that they change."""

import json
from itertools import repeat

import peft
import pytest
import torch
from experiments.lab import ROOT
from models import tiny
from pleat_torch import Budget, PleatError, describe, forms, read, run
from pleat_torch.__main__ import main
from pleat_torch.checkpoint import replaced, tensors
from pleat_torch.recipes import gisp
from pleat_torch.recipes.lora import Lora
from pleat_torch.recipes.lrdkt import Transfer
from pleat_torch.recipes.recover import recover
from pleat_torch.running.decoder import linears
from pleat_torch.training import next_token_loss
from torch.testing import assert_close

IDS = torch.arange(48).view(2, 24) * 7 % 512
FIXTURES = ROOT / "loader/src/test/resources/models"


def deep():
    model = tiny("llama")
    model.model.layers.extend(tiny("llama").model.layers + tiny("llama").model.layers[:1])
    model.config.num_hidden_layers = 5
    return describe(model)


def test_a_checkpoint_with_every_transform_gives_numpys_logits_and_survives_writing(tmp_path):
    expected = json.loads((FIXTURES / "factored/expected.json").read_bytes())
    first = read(FIXTURES / "factored")
    first.write(tmp_path)
    second = read(tmp_path)
    assert_close(
        run(second, torch.tensor([expected["tokens"]]))[0], torch.tensor(expected["logits"]), rtol=0, atol=1e-4
    )
    assert [second.types[each] for each in tensors(second.manifest)] == [
        first.types[each] for each in tensors(first.manifest)
    ]


@pytest.mark.parametrize(
    ("part", "changed"),
    [
        ("all", lambda place: ".blocks." in place and "rotary" not in place),
        ("factors", lambda place: "up.form.parts.1" in place),
        ("weakest", lambda place: "up.form.parts.1.parts.1" in place),
        ("last", lambda place: not any(word in place for word in ("blocks.0", "blocks.1", "embedding", "rotary"))),
    ],
)
def test_recovery_learns_and_changes_only_its_part(part, changed):
    teacher = deep()
    model = type(teacher)(replaced(teacher.manifest, lambda _, tensor: tensor.clone()))
    for _, kind, linear in linears(model.decoder):
        if kind == "mlp.up":
            sparse = linear["form"]["matrix"] * (torch.arange(48) % 4 < 2)
            linear["form"] = forms.added(
                forms.matrix(sparse), forms.low_rank(torch.randn(40, 3) / 9, torch.randn(3, 48) / 9)
            )
    before, after = {}, {}
    replaced(model.manifest, lambda place, tensor: before.update({place: tensor.clone()}))
    loss = Transfer(teacher).loss(model, IDS)

    assert recover(model, repeat(IDS), Budget(8, 0.02), Transfer(teacher), part) == 8

    replaced(model.manifest, after.__setitem__)
    assert Transfer(teacher).loss(model, IDS) < 0.97 * loss
    assert {place for place in after if not after[place].equal(before[place])} == set(filter(changed, before))
    assert all((after[place] == 0).equal(before[place] == 0) and not after[place].requires_grad for place in before)


def test_blocks_are_matched_only_where_they_should_agree():
    teacher, turned, shorter = deep(), deep(), deep()
    turned.decoder["embedding"]["tokens"] = teacher.decoder["embedding"]["tokens"].flip(1)
    shorter.decoder["embedding"] = teacher.decoder["embedding"]
    assert Transfer(teacher, outputs=0).loss(shorter, IDS) > 0.1
    shorter.decoder["blocks"][2] = {}
    assert Transfer(teacher, outputs=0).loss(shorter, IDS) == Transfer(teacher, outputs=0).loss(turned, IDS) == 0


def test_what_pleat_could_not_use_is_refused_before_training():
    model, other = deep(), deep()
    other.decoder["embedding"]["tokens"] = torch.zeros(300, 48)
    with pytest.raises(PleatError, match="another vocabulary"):
        recover(model, repeat(IDS), Budget(1, 1), Transfer(other))
    model.note("rotate(seed=1) quantize(4)")
    with pytest.raises(PleatError, match="through rotate"):
        Lora(model)
    model.decoder["blocks"][1]["mlp"]["sublayer"]["up"]["form"]["matrix"][:, ::2] = 0
    with pytest.raises(PleatError, match="blocks.1.mlp.up is sparse"):
        gisp.rank(model, repeat(IDS), [0.1], 1, 48)


def test_minutes_end_training():
    assert recover(describe(tiny("llama")), repeat(IDS), Budget(10**9, 0.01, minutes=1e-9)) == 1


def test_gisps_sizes_are_nested_remove_their_share_and_equal_masked_models(monkeypatch):
    monkeypatch.setattr(gisp, "CHANNELS_AT_ONCE", 4)
    model = deep()
    ranking = gisp.rank(model, repeat(IDS), [0.15, 0.4], 4, 48)

    def weights(checkpoint):
        return sum(linear["form"]["matrix"].numel() for _, _, linear in linears(checkpoint.decoder))

    for share, kept in ranking.sizes.items():
        assert all(set(ranking.order[place][: len(numbers)]) == set(numbers) for place, numbers in kept.items())
        assert kept[4, "mlp"] == list(range(40))
        sliced = gisp.sliced(model, kept)
        assert share <= 1 - weights(sliced) / weights(model) < share + 0.03
        for block, kind, linear in linears(model.decoder):
            if kind in ("attention.output", "mlp.down"):
                units = linear["form"]["matrix"].view(48, -1, 8 if "attention" in kind else 1)
                units[:, [i for i in range(units.shape[1]) if i not in kept[block, kind.split(".")[0]]]] = 0
        assert_close(run(sliced, IDS), run(model, IDS), rtol=0, atol=1e-4)


def test_gisp_removes_first_what_the_loss_does_not_depend_on():
    model = deep()
    model.decoder["blocks"][2]["attention"]["sublayer"]["output"]["form"]["matrix"][:, 24:32] = 0
    assert gisp.rank(model, repeat(IDS), [0.001], 1, 48).sizes[0.001][2, "attention"] == [0, 1, 2, 4, 5]


def test_lora_passes_to_and_from_peft(tmp_path):
    config = peft.LoraConfig(
        r=3, lora_alpha=9, target_modules=["k_proj", "down_proj"], layers_to_transform=[1], init_lora_weights=False
    )
    live = tiny("llama")
    model = describe(live)
    theirs = peft.get_peft_model(live, config)
    theirs.save_pretrained(tmp_path / "peft")
    ours = Lora.read(model, tmp_path / "peft")
    assert_close(ours(IDS), theirs(IDS).logits, rtol=0, atol=1e-4)

    loss = next_token_loss(ours(IDS), IDS)
    ours.fit(repeat(IDS), Budget(5, 0.02))
    assert next_token_loss(ours(IDS), IDS) < loss
    ours.write(tmp_path / "ours")
    again = peft.PeftModel.from_pretrained(theirs.unload(), tmp_path / "ours")
    assert_close(ours(IDS), again(IDS).logits, rtol=0, atol=1e-4)
    with pytest.raises(PleatError, match="does not fit"):
        Lora.read(gisp.sliced(model, {(1, "mlp"): [0, 1]}), tmp_path / "ours")


@pytest.mark.parametrize(
    ("command", "file", "words"),
    [
        ("recover --steps 2 --teacher BASE --labels 0.1", "pleat.json", '"recipe": "recover"'),
        ("adapt --steps 2 --method trac --rank 2 --projections mlp.up", "adapter_config.json", "TRAC"),
        ("gisp --removed 0.1 --steps 1 --tokens 9", "pleat.json", '"removed": 0.1'),
        ("dipsvd --removed 0.3 --tokens 40", "pleat.json", '"type": "chain"'),
    ],
)
def test_a_command_writes_its_result(lab, tmp_path, command, file, words):
    name, *options = (str(lab.base) if word == "BASE" else word for word in command.split())
    assert main([name, str(lab.base), "-o", str(tmp_path), "--data", str(lab.c4), "--context", "16", *options]) == 0
    assert words in (tmp_path / file).read_text()


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("recover text -o out --data text", "pleat export MODEL"),
        ("recover base -o base --data text", "not an empty folder"),
        ("recover base -o no/such --data text", "not a folder that can be written to"),
        ("recover base -o out --data absent", "absent"),
        ("recover base -o out --data wide", "UTF-8"),
        ("recover base -o out --data text", "does not give 1 windows of 256"),
        ("recover base -o out --data text --context 4 --part factors", "needs low-rank layers"),
        ("recover base -o out --data text --context 4 --rate 1e30", "Lower the rate"),
        ("recover base -o out --data text --context 4 --minutes 0", "must be positive"),
        ("adapt base -o out --data text --context 4 --method lora --projections q_proj", "attention.query"),
        ("recover base -o out --data text --labels 1", "--teacher"),
        ("recover base -o out --data text --context 4 --teacher base --labels -1", "negative"),
        ("adapt base -o out --data text --context 4 --method trac --rank 65", "the rank cannot be 65"),
        ("adapt base -o out --data text --context 4 --start base --rank 2", "its own rank"),
        ("gisp base -o out --data text --context 4 --removed 0.95", "At most"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(lab, tmp_path, monkeypatch, capsys, command, words):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "base").symlink_to(lab.base)
    (tmp_path / "text").write_text("A few words are here.")
    (tmp_path / "wide").write_text("A few words are here.", "utf-16-le")
    assert main(command.split()) == 1
    assert words in capsys.readouterr().err
    assert {file.name for file in tmp_path.iterdir()} == {"base", "text", "wide"}
