import subprocess
import sys
import sysconfig
import venv
import zipfile

from tests.commands import ROOT


def test_the_wheel_holds_every_file_and_runs_outside_the_checkout(tmp_path):
    def run(*command):
        return subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, text=True)

    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT)
    (wheel,) = tmp_path.glob("*.whl")
    tracked = run("git", "-C", ROOT, "ls-files", "daemon", "estimators", "sensors").stdout.split()
    assert set(tracked) <= set(zipfile.ZipFile(wheel).namelist())

    # The new environment borrows this one's libraries, but not its link to the checkout.
    venv.create(tmp_path / "env")
    (packages,) = (tmp_path / "env").glob("lib/*/site-packages")
    (packages / "libraries.pth").write_text(sysconfig.get_path("purelib"))
    python = tmp_path / "env/bin/python"
    run(
        sys.executable,
        "-m",
        "pip",
        "--python",
        python,
        "install",
        "--no-deps",
        "-I",
        "--no-index",
        wheel,
    )
    assert str(packages) in run(python, "-c", "import daemon; print(daemon.__file__)").stdout
    replay = run(
        tmp_path / "env/bin/brinkwatch", "replay", ROOT / "examples/slope.csv", "--model", "paper"
    )
    assert "final: failure in" in replay.stdout
