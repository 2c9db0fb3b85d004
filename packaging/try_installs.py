"""Install from a wheel, a git URL and the folder into a new environment, and run the demo of each from elsewhere.

python3 packaging/try_installs.py

It installs what is committed, and needs git and the package index.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from start import ROOT, python_of

WHERE = "from eeg_analyzer.engine.about import RESOURCES; print(RESOURCES.parent)"


def main():
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name).resolve()
        clone, python = scratch / "clone", python_of(scratch / "venv")
        run("git", "clone", "--quiet", ROOT, clone)
        run(sys.executable, "-m", "venv", scratch / "venv")
        pip = (python, "-m", "pip", "--quiet")
        run(*pip, "wheel", "--no-deps", "--wheel-dir", scratch, clone)
        sources = {"wheel": next(scratch.glob("*.whl")), "git": f"git+{clone.as_uri()}", "folder": clone}
        for kind, source in sources.items():
            run(*pip, "install", source)
            try_demo(python, clone, scratch / kind)
            run(*pip, "uninstall", "--yes", "eeg-analyzer")
            print("ok:", kind, flush=True)


def try_demo(python, clone, elsewhere):
    elsewhere.mkdir()
    home = {"EEG_ANALYZER_HOME": str(elsewhere), "QT_QPA_PLATFORM": "offscreen"}
    assert "gating" in run(python.with_name("eeg-analyzer"), "demo", cwd=elsewhere, **home)
    shipped = Path(run(python, "-c", WHERE, cwd=elsewhere).strip())
    assert "site-packages" in shipped.parts, shipped
    for path in (*clone.glob("resources/**/*.*"), *clone.glob("docs/**/*.*")):
        assert (shipped / path.relative_to(clone)).read_bytes() == path.read_bytes(), path


def run(*command, cwd=None, **variables):
    environment = os.environ | {"PYTHONPATH": "", "PYTHONUTF8": "1"} | variables
    return subprocess.run(
        command, cwd=cwd, env=environment, stdout=subprocess.PIPE, encoding="utf-8", check=True
    ).stdout


if __name__ == "__main__":
    main()
