import subprocess
import sys

KERNEL = """
from constants import STEP
from readchan.numerics.jit import kernel

@kernel
def stepped(value):
    return value + STEP

print(stepped(0))
"""


def test_a_cached_kernel_follows_a_constant_that_it_imports(tmp_path):
    (tmp_path / "kernels.py").write_text(KERNEL)
    for step in (1, 22):
        (tmp_path / "constants.py").write_text(f"STEP = {step}\n")
        assert int(subprocess.check_output([sys.executable, "kernels.py"], cwd=tmp_path)) == step
