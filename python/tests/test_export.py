"""Live models, whose own forward pass is the reference."""

import os

import pytest
import tltorch
import torch
import transformers
from experiments.lab import difference
from models import tiny
from pleat_torch import PleatError, data, describe, export, read, run
from pleat_torch.checkpoint import tensors
from torch import nn
from torch.nn import functional
from torch.nn.utils import prune
from torch.testing import assert_close


def factor_as_svd_llm(owner, name, rank):
    """Its modules have X_v_proj and X_u_proj in the place of X_proj, and call them in turn."""
    attribute = f"{name}_proj" if hasattr(owner, f"{name}_proj") else name
    whole = getattr(owner, attribute)
    u, values, v = torch.linalg.svd(whole.weight.detach(), full_matrices=False)
    right, left = nn.Linear(whole.in_features, rank, bias=False), nn.Linear(rank, whole.out_features)
    right.weight.data, left.weight.data, left.bias = v[:rank], u[:, :rank] * values[:rank], whole.bias
    delattr(owner, attribute)
    setattr(owner, f"{name}_v_proj", right)
    setattr(owner, f"{name}_u_proj", left)
    setattr(owner, attribute, lambda x: left(right(x)))


def narrow_as_llm_pruner(layer, heads, shared, channels):
    """It slices the weights in place, and leaves the configuration as it was."""
    attention, width = layer.self_attn, layer.self_attn.head_dim
    rows = {attention.q_proj: heads * width, attention.k_proj: shared * width, attention.v_proj: shared * width}
    for linear, kept in (rows | {layer.mlp.gate_proj: channels, layer.mlp.up_proj: channels}).items():
        linear.weight = nn.Parameter(linear.weight[:kept])
    for linear, kept in ((attention.o_proj, heads * width), (layer.mlp.down_proj, channels)):
        linear.weight = nn.Parameter(linear.weight[:, :kept])


@torch.no_grad()
def assert_pleat_agrees(lab, model, tokenizer, folder):
    export(model, folder, tokenizer=tokenizer)
    ids = tokenizer(data.read_text(lab.wikitext[1]), add_special_tokens=False, return_tensors="pt").input_ids[:, :16]
    assert difference(lab.logits([folder], 16), model(ids).logits[0]) < 1e-4


@pytest.fixture
def tokenizer(lab):
    return transformers.PreTrainedTokenizerFast(tokenizer_file=str(lab.base / "tokenizer.json"))


@pytest.mark.parametrize(
    ("family", "options"),
    [
        ("llama", {"rope_parameters": {"rope_type": "yarn", "factor": 2.0, "rope_theta": 1e4}}),
        ("mistral", {"sliding_window": 5}),
        ("qwen2", {"use_sliding_window": True, "sliding_window": 5, "max_window_layers": 1}),
        ("qwen3", {"tie_word_embeddings": True}),
        ("opt", {"word_embed_proj_dim": 24, "do_layer_norm_before": False}),
    ],
)
def test_a_family_is_described_as_it_runs(family, options):
    model, ids = tiny(family, **options), torch.randint(512, (2, 20))
    assert_close(run(describe(model), ids), model(ids).logits.detach(), rtol=0, atol=1e-4)


def test_a_factored_opt_runs_in_pleat(lab, tokenizer, tmp_path):
    model = tiny("opt", word_embed_proj_dim=48)
    layer = model.model.decoder.layers[1]
    for owner, name in ((layer.self_attn, "q"), (layer.self_attn, "out"), (layer, "fc1")):
        factor_as_svd_llm(owner, name, 7)
    layer.fc2 = nn.Sequential(nn.Linear(40, 5), nn.Linear(5, 48))
    layer.self_attn.v_proj = tltorch.FactorizedLinear((6, 8), (6, 8), factorization="cp", rank=4)
    assert_pleat_agrees(lab, model, tokenizer, tmp_path)


def test_smollm2_runs_in_pleat_after_svd_llm_llm_pruner_and_masks(lab, tmp_path):
    source = os.environ.get("PLEAT_TEST_SMOLLM2") or pytest.skip("Set PLEAT_TEST_SMOLLM2 to that model's folder.")
    model = transformers.AutoModelForCausalLM.from_pretrained(source, dtype=torch.float32)
    del model.model.layers[3:]
    first, second, third = model.model.layers
    narrow_as_llm_pruner(first, 6, 2, 1000)
    for owner, name in ((second.self_attn, "k"), (second.self_attn, "o"), (second.mlp, "down")):
        factor_as_svd_llm(owner, name, 100)
    prune.l1_unstructured(third.mlp.up_proj, "weight", 0.6)
    assert_pleat_agrees(lab, model, transformers.AutoTokenizer.from_pretrained(source), tmp_path)
    forms = {layer["name"]: (layer["outputs"], layer["form"]) for layer in lab.pleat("inspect", tmp_path)["layers"]}
    assert forms["blocks.0.attention.key"] == (128, "f32")
    assert forms["blocks.1.mlp.down"] == (576, "low-rank(100) f32")
    assert forms["blocks.2.mlp.up"] == (1536, "60% sparse f32")


def test_types_and_ties_are_kept_and_the_model_is_left_alone(tmp_path):
    model = tiny("llama", tie_word_embeddings=True).bfloat16().train()
    export(model, tmp_path)
    checkpoint = read(tmp_path)
    table = checkpoint.decoder["embedding"]["tokens"]
    assert table is checkpoint.decoder["head"]["form"]["matrix"]
    assert checkpoint.types[table] == torch.bfloat16
    assert all(module.training for module in model.modules())


def test_a_module_that_does_more_than_its_weights_say_is_refused(tmp_path):
    model = tiny("llama").half()
    model.model.layers[0].mlp.register_forward_hook(lambda *arguments: 1.02 * arguments[-1])
    with pytest.raises(PleatError, match="differ from the model's"):
        export(model, tmp_path / "out")
    assert not any(tmp_path.iterdir())


class Everything(nn.Module):
    def __init__(self):
        super().__init__()
        steps = {"order": 2, "stride": (2, 1), "padding": (1, 2), "dilation": (1, 2), "rank": 3, "bias": True}
        self.convolutions = nn.ModuleList(
            nn.Sequential(tltorch.FactorizedConv(4, 6, (3, 2), factorization=name, **steps), nn.BatchNorm2d(6))
            for name in ("cp", "tucker", "tt")
        )
        self.image = nn.Sequential(
            *(nn.ReLU6(), nn.BatchNorm2d(18), nn.Conv2d(18, 18, 3, groups=18), nn.BatchNorm2d(18), nn.SiLU()),
            *(
                nn.AvgPool2d(2, 1, 1),
                nn.Hardswish(),
                nn.MaxPool2d(2, ceil_mode=True),
                nn.AdaptiveAvgPool2d(1),
                nn.Flatten(),
            ),
        )
        self.table = tltorch.FactorizedEmbedding(100, 16, rank=3)
        self.linears = nn.ModuleList(
            tltorch.FactorizedLinear((2, 17), (3, 4), factorization=name, rank=2)
            for name in ("cp", "tucker", "blocktt")
        )
        self.last = nn.Sequential(nn.LayerNorm(36), nn.GELU(), nn.Dropout(), nn.Linear(36, 5), nn.Hardsigmoid())
        self.gain = nn.Parameter(torch.randn(5))

    def forward(self, pictures, ids):
        x = self.image(torch.cat([layer(pictures) for layer in self.convolutions], dim=1))
        x = torch.cat([x, self.table(ids).mean(1)], -1)
        x = self.last(torch.cat([layer(x) for layer in self.linears], 1))
        return (2 * x * self.gain - 1).softmax(-1)


@pytest.mark.filterwarnings("ignore:Given only one int", "ignore:__array__")
def test_tensorly_torchs_layers_and_the_plain_ones_run_in_pleat(lab):
    model, inputs = Everything(), [torch.randn(5, 4, 9, 8), torch.randint(100, (5, 3))]
    for parameter in model.parameters():
        nn.init.normal_(parameter, 0, 0.6)
    model(*inputs)  # gives the batch norms statistics
    assert lab.network("everything", model, inputs, torch.sum).difference < 1e-4
    stored = sum(each.numel() for each in tensors(read(lab.folder / "everything").manifest))
    assert stored < 1.1 * sum(each.numel() for each in model.parameters())


class Calling(nn.Module):
    def __init__(self, function):
        super().__init__()
        self.function = function

    def forward(self, x):
        return self.function(x)


def added_in_place(x):
    other = x
    x += 1
    return x * other


def hooked():
    linear = nn.Linear(4, 4)
    linear.register_forward_hook(lambda *arguments: 2 * arguments[-1])
    return nn.Sequential(linear)


def test_functions_and_lengths_follow_the_batch_and_outputs_keep_their_places(lab, tmp_path):
    def function(x):
        y = functional.max_pool2d(functional.gelu(x), 2).view(x.size(0), -1, 1).squeeze()
        y = functional.softmax(y.transpose(0, 1).reshape(-1, x.shape[0]), dim=0)
        return y, y, x

    export(Calling(function), tmp_path / "net", torch.zeros(1, 3, 4, 4))
    x = torch.randn(5, 3, 4, 4)
    assert_close(lab.outputs(tmp_path / "net", x), function(x)[0])
    outputs = read(tmp_path / "net").manifest["network"]["graph"]["outputs"]
    assert [each["shape"] for each in outputs] == [[12, -1], [12, -1], [-1, 3, 4, 4]]


@pytest.mark.parametrize(
    ("model", "examples", "words"),
    [
        ({"weight": torch.ones(1)}, 1, "not a dict"),
        (nn.Linear(4, 4), 0, "give a batch of each input"),
        (nn.Linear(4, 4), 2, "takes 1 inputs"),
        (nn.Sequential(nn.Mish()), 1, "Mish.*torch.onnx.export"),
        (nn.Conv2d(4, 4, 1, groups=2), 1, "one group"),
        (nn.Linear(5, 4), 1, "fails on a batch of 2"),
        (hooked(), 1, "has a hook"),
        (Calling(added_in_place), 1, "in place"),
        (Calling(lambda x: functional.relu(x.view(-1, 4, 4, 4), inplace=True) + x), 1, "in place"),
        (Calling(lambda x: x if x.sum() > 0 else -x), 1, "cannot be traced"),
        (Calling(lambda x: torch.cat([x, x], axis=1)), 1, "axis"),
        (Calling(lambda x: x.mean(1, keepdims=True)), 1, "keepdims"),
        (Calling(lambda x: x / x.size(0)), 1, "not for lengths"),
    ],
)
def test_what_cannot_be_exported_is_named(model, examples, words):
    with pytest.raises(PleatError, match=words):
        describe(model, *[torch.ones(1, 4, 4, 4)] * examples)
