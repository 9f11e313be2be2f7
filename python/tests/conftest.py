import subprocess

import pytest
import torch
from experiments.lab import DATA, LAUNCHER, Lab


@pytest.fixture(autouse=True)
def seeded():
    torch.set_num_threads(1)
    torch.manual_seed(0)


@pytest.fixture(scope="session")
def lab(tmp_path_factory):
    if not DATA.is_dir():
        pytest.skip(f"There is no test data in {DATA}. Set PLEAT_TEST_DATA to its folder.")
    started = subprocess.run([LAUNCHER, "--version"], capture_output=True, text=True, check=False)
    if started.returncode:
        pytest.skip(f"Pleat cannot be started: {started.stderr}")
    return Lab(tmp_path_factory.mktemp("lab"), quick=True)
