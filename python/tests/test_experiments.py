"""Each recipe trains for a few steps on real data, and Pleat must then give PyTorch's outputs."""

import pytest
from experiments import EXPERIMENTS


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_pleat_matches_pytorch(lab, name):
    rows = list(EXPERIMENTS[name](lab))
    assert rows
    for row in rows:
        assert row.difference < 1e-4, row
        assert row.facts.get("from the sliced model", 0) < 1e-4, row
    # Training, or whatever else sets two rows apart, must show in what Pleat measures.
    if name not in ("resnet", "comera", "tdpfed", "tensorly"):  # whose metric is a count of right answers
        assert len({row.metric for row in rows}) == len(rows)
