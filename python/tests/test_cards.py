"""The papers' parameter counts, and the identities that their forms must meet."""

from functools import reduce

import pytest
import torch
from experiments.lab import count
from pleat_torch import Checkpoint, forms
from pleat_torch.layers import CPConv2d, CPLinear, TrainEmbedding, TrainLinear, TuckerLinear
from pleat_torch.recipes import dfsvd, dipsvd, kromhc, refta, tdpfed, tensor_gru, tngram, trac, ttrec
from pleat_torch.recipes.comera import AdaptiveLinear
from pleat_torch.running import memory, streams
from torch.testing import assert_close


def test_trac_has_the_papers_count_at_robertas_shape():
    square = forms.linear(forms.matrix(torch.zeros(768, 768)))
    blocks = [{"attention": {"sublayer": {"query": square, "value": square}}}] * 12
    assert count(trac.Trac(Checkpoint({"transformer": {"blocks": blocks}}))) == 26_304


@pytest.mark.parametrize(("width", "expected"), [(768, 46_080), (1024, 61_440)])
def test_refta_has_the_papers_count_for_two_projections(width, expected):
    assert 2 * count(refta.Components(torch.randn(1, width, width), 15)) == expected


def test_refta_keeps_the_strongest_components_of_all_slices():
    matrices = torch.randn(4, 6, 5)
    components = refta.Components(matrices, 7)
    kept = torch.einsum("or,kr,ri->koi", components.left, components.weights, components.right)
    mixing = torch.linalg.svd(matrices.flatten(1)).U
    values = torch.linalg.svdvals(torch.einsum("kj,koi->joi", mixing, matrices)).flatten().sort().values
    assert_close((matrices - kept).square().sum(), values[:-7].square().sum())
    left, weights, right = components.change()
    assert_close((left * weights[2]) @ right, torch.zeros(6, 5))


@pytest.mark.parametrize(("width", "rank", "expected"), [(512, 1024, 18_880_520), (1024, 1800, 47_934_008)])
def test_tngram_has_the_papers_count_without_its_convolution(width, rank, expected):
    with torch.device("meta"):
        module = tngram.Memory(1024, width, rank)
    assert 2 * (count(module) - module.taps.numel()) == expected


def test_an_ngram_is_an_entry_of_the_cp_tensor():
    module = tngram.Memory(vocabulary=5, width=2, rank=4, order=3)
    for parameter in module.parameters():
        torch.nn.init.normal_(parameter)
    whole = torch.einsum("ar,br,cr->abcr", *module.tables)
    bigrams = torch.einsum("r,br,cr->bcr", module.absent[0], *module.tables[1:])
    expected = torch.stack([bigrams[4, 2], whole[1, 4, 2]])
    expected = module.log_scales.exp()[:, None] * expected / (expected.square().mean(1, keepdim=True) + 1e-6).sqrt()
    assert_close(memory.ngrams(module(), torch.tensor([[3, 1, 4, 2]]))[0, -1], expected.flatten())


@pytest.mark.parametrize(("blocks", "width", "expected"), [(6, 384, 239_796), (12, 768, 958_824)])
def test_kromhc_has_the_papers_count(blocks, width, expected):
    assert 2 * blocks * count(kromhc.Connection((2, 2), width, 0)) == expected


def test_streams_mix_by_a_doubly_stochastic_kronecker_product():
    logits = [torch.randn(2), torch.randn(2)]
    pairs = [torch.tensor([[p, 1 - p], [1 - p, p]]) for p in (each.softmax(0)[0] for each in logits)]
    assert_close(streams.mixing([2, 2], logits), torch.kron(*pairs))
    mixing = streams.mixing([3, 2], [torch.randn(6), torch.randn(2)])
    assert mixing.min() >= 0
    assert_close(torch.cat([mixing.sum(0), mixing.sum(1)]), torch.ones(12))


@pytest.mark.parametrize(
    ("form", "rank", "expected"),
    [
        ("dense", 0, 1_181_184),
        *(("tt", rank, size) for rank, size in {3: 2688, 5: 4096, 7: 6016, 9: 8448, 11: 11_392}.items()),
        *(("cp", rank, 92 * rank + 1536) for rank in (10, 80)),
        ("tucker", 2, 2232),
    ],
)
def test_a_gru_has_the_papers_count(form, rank, expected):
    assert count(tensor_gru.recurrent(form, rank)) == expected


def test_the_gru_is_pytorchs():
    ours, theirs = tensor_gru.recurrent("tt", 3), torch.nn.GRU(256, 512, bias=False, batch_first=True)
    for name, linear in (("weight_ih_l0", ours.of_input), ("weight_hh_l0", ours.of_state)):
        getattr(theirs, name).data = linear.weight.view(3, 512, -1)[[1, 0, 2]].flatten(0, 1)
    x = torch.randn(2, 5, 256)
    assert_close(ours(x), theirs(x)[0])


def test_each_factored_matrix_is_the_sum_that_defines_it():
    shape = ((2, 3, 4), (5, 1, 3))
    train, cp, tucker = TrainLinear(*shape, 3), CPLinear(*shape, 3), TuckerLinear(*shape, 2)
    for layer, whole in (
        (train, torch.einsum("paiq,qbjr,rcks->abcijk", *train.cores)),
        (cp, torch.einsum("ar,br,cr,ir,jr,kr->abcijk", *cp.outputs, *cp.inputs)),
        (tucker, torch.einsum("pqrstu,ap,bq,cr,is,jt,ku->abcijk", tucker.core, *tucker.outputs, *tucker.inputs)),
    ):
        assert_close(layer.weight, whole.reshape(24, 15))
    convolution = CPConv2d(4, 2, 3, 5)
    assert_close(convolution.weight, torch.einsum("tr,sr,pr,qr->tspq", *convolution.factors))


@pytest.mark.parametrize(("rank", "expected"), [(16, 135_040), (32, 495_360), (64, 1_891_840)])
def test_ttrec_has_the_papers_count(rank, expected):
    assert count(ttrec.table(10_131_227, (200, 220, 250), rank)) == expected


def test_a_lookup_is_a_row_of_the_rebuilt_table():
    table = TrainEmbedding(22, (2, 3, 4), (2, 1, 3), 3, 1)
    assert_close(table(torch.arange(22)), torch.einsum("paiq,qbjr,rcks->abcijk", *table.cores).reshape(24, 6)[:22])
    with pytest.raises(ValueError, match="22 rows"):
        table(torch.tensor([22]))


def test_comera_has_the_papers_count_and_merging_or_pruning_changes_no_output():
    layer = AdaptiveLinear((8, 8, 12), (12, 8, 8))
    assert count(layer.cores) == layer.size() == 20_448
    assert sum(part["matrix"].numel() for part in layer.form()["parts"]) == 46_080
    with torch.no_grad():
        for gate in layer.gates:
            gate.uniform_(0.5, 1.5)[::2] = 0
    gated = [core * gate for core, gate in zip(layer.cores, [*layer.gates, 1], strict=True)]
    whole = reduce(lambda left, right: torch.tensordot(left, right, 1), gated).reshape(768, 768)
    x = torch.randn(2, 768)
    layer.prune()
    assert [len(gate) for gate in layer.gates] == [6, 15, 15, 15, 6]
    for layer.merged in (True, False):
        assert_close(layer(x), x @ whole)


def test_tdpfed_has_the_papers_ranks():
    shapes = ((784, 100), (256, 256, 3, 3))
    assert [tdpfed.rank(shape, ratio) for shape in shapes for ratio in (1.5, 2)] == [59, 44, 759, 569]


def test_dfsvd_recovers_an_exponential_decay():
    assert dfsvd.decay(3 * torch.exp(-0.07 * torch.arange(40))) == pytest.approx(0.07)


def test_dipsvds_shares_have_the_mean_and_none_exceeds_one():
    assert_close(dipsvd.shares(torch.tensor([1.0, 2, 3]), 0.5), torch.tensor([0.25, 0.5, 0.75]))
    assert_close(dipsvd.shares(torch.tensor([1.0, 2, 30]), 0.3), torch.tensor([1.1 / 3, 2.2 / 3, 1]))


def test_dipsvds_error_is_the_discarded_spectrum():
    weight, inputs = torch.randn(12, 40), torch.randn(200, 40)
    inputs[:, 7] *= 3
    boosted = inputs.clone()
    boosted[:, 7] *= 30
    left, right = dipsvd.truncate(weight, inputs.T @ inputs, 5)
    discarded = torch.linalg.svdvals(weight @ boosted.T)[5:].square().sum()
    assert_close(((weight - left @ right) @ boosted.T).square().sum(), discarded, rtol=1e-3, atol=0)
