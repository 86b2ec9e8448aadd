import os
import subprocess
import sys

from tests.commands import ROOT, obey_file_modes

PROGRAM = """
from estimators.kernel_cache import compile_lazily

@compile_lazily
def double(number):
    return 2 * number

print(double(21), sum(double.stats.cache_hits.values()))
"""


def test_a_damaged_cache_is_written_anew_and_an_unwritable_one_is_done_without(tmp_path):
    def run():
        environment = {"PYTHONPATH": str(ROOT), "HOME": str(tmp_path), "PATH": os.environ["PATH"]}
        command = [sys.executable, "-B", tmp_path / "kernel.py"]
        return subprocess.check_output(command, env=environment, preexec_fn=obey_file_modes).split()

    (tmp_path / "kernel.py").write_text(PROGRAM)
    tmp_path.chmod(0o555)
    assert (run(), len(list(tmp_path.iterdir()))) == ([b"42", b"0"], 1)
    tmp_path.chmod(0o755)
    run()
    (index,) = tmp_path.glob("__pycache__/*.nbi")
    index.write_bytes(b"")
    assert [run(), run()] == [[b"42", b"0"], [b"42", b"1"]]


def test_a_kernel_is_compiled_anew_when_a_file_beside_it_has_changed(tmp_path):
    (tmp_path / "kernel.py").write_text(
        "from factor import TWO\n" + PROGRAM.replace("2 *", "TWO *")
    )
    for factor, product in ((2, b"42"), (10, b"210")):
        (tmp_path / "factor.py").write_text(f"TWO = {factor}")
        command = [sys.executable, "-B", tmp_path / "kernel.py"]
        printed = subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(ROOT)})
        assert printed.split() == [product, b"0"]
