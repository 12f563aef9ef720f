"""The cache of compiled kernels."""

import os
import subprocess
import sys

PROGRAM = """
from skyroster_workers.jit import kernel, routine

@routine
def step():
    return {step}

@kernel
def following(number):
    return number + step()

print(following(1), sum(following.stats.cache_hits.values()))
"""


def run(folder, step):
    """The kernel's answer, and how often it was found in the cache."""
    (folder / "program.py").write_text(PROGRAM.format(step=step))
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(folder / "cache")}
    return subprocess.check_output([sys.executable, folder / "program.py"], env=environment, text=True).split()


def test_a_kernel_is_compiled_again_if_its_cache_is_damaged_or_its_helper_is_edited(tmp_path):
    assert run(tmp_path, step=1) == ["2", "0"]
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(b"damaged")
    assert run(tmp_path, step=1) == ["2", "0"]
    assert run(tmp_path, step=1) == ["2", "1"]
    assert run(tmp_path, step=5) == ["6", "0"]
