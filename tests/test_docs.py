"""Runs the code blocks of each page in order, in an empty folder."""

import re
import subprocess
import sys

import pytest
from helpers import TESTS

from gpu_sllvm.options.option import key
from gpu_sllvm.sweeps.options import OPTIONS

ROOT = TESTS.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"(<!-- needs a cluster -->\n)?```(sh|python|toml)\n(.*?)```", re.DOTALL)
# Installing is what CI itself has just done, a GPU's worth of replicas is only planned, and a study only has to exist.
PRELUDE = f"""
set -e
SLURM_ARRAY_TASK_ID=1
make() {{ command make --dry-run -C '{ROOT}' "$@"; }}
pip() {{ :; }}
python() {{ test -f '{ROOT}'/"$1"; }}
gpu-sllvm() {{
    case "$*" in *"--replicas 2000"*) set -- "$@" --dry-run;; benchmark) set -- "$@" --size 64 --seconds 0.05;; esac
    '{sys.executable}' -m gpu_sllvm "$@"
}}
"""


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_page_runs_and_its_links_lead_somewhere(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text(encoding="utf-8"), {}
    for needs_cluster, language, code in BLOCK.findall(text):
        if language == "toml":
            (tmp_path / "quench.toml").write_text(code)
        elif language == "python":
            compiled = compile(code, page.name, "exec")
            if not needs_cluster:
                exec(compiled, names)
        else:
            subprocess.run(["bash", *["-n"] * bool(needs_cluster), "-c", PRELUDE + code], check=True)
    for target in re.findall(r"\]\(([^)#]+)", text):
        assert (page.parent / target).exists(), target


def test_every_option_is_documented():
    text = (ROOT / "docs/options.md").read_text(encoding="utf-8")
    assert [name for name in OPTIONS if f"| `--{key(name)}`" not in text] == []
