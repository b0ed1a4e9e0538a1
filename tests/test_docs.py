"""Runs the code blocks of each page in order, in an empty folder."""

import re
import subprocess

import pytest
from helpers import TESTS, command

from gpu_sllvm.options.option import key
from gpu_sllvm.sweeps.options import OPTIONS

ROOT = TESTS.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"(<!-- needs a cluster -->\n)?```(sh|python|toml)\n(.*?)```", re.DOTALL)
# Installing is what CI itself has just done, and a study only has to exist. A command of gpu-sllvm is far quicker in
# this process, so the shell hands over its words, each with a NUL after it, and waits for a line in reply.
PRELUDE = f"""
set -e
exec 3>&1 >&2
SLURM_ARRAY_TASK_ID=1
make() {{ command make --dry-run -C '{ROOT}' "$@"; }}
pip() {{ :; }}
python() {{ test -f '{ROOT}'/"$1"; }}
gpu-sllvm() {{ printf '%s\\0' "$@" >&3; echo >&3; read; }}
"""
# A long command that holds these words gets further flags, which override its own.
SHORTER = {
    "--replicas 2000": ["--dry-run"],
    "benchmark": ["--size=64", "--seconds=0.05"],
    "threshold --death": ["--tolerance=0.003"],
    "--snapshots 0:600:30": ["--snapshots=0:600:300"],
}


def run_in_a_shell(code):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(["bash", "-c", PRELUDE + code], **pipes) as shell:
        for line in shell.stdout:
            *words, _ = line.split("\0")
            command(*words, *(flag for sign in SHORTER if sign in " ".join(words) for flag in SHORTER[sign]))
            print(file=shell.stdin, flush=True)
    assert shell.returncode == 0


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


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
        elif needs_cluster:
            subprocess.run(["bash", "-n", "-c", code], check=True)
        else:
            run_in_a_shell(code)
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", BLOCK.sub("", text)):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors_of(target), f"{file}#{anchor}"


def test_every_option_is_documented():
    text = (ROOT / "docs/options.md").read_text(encoding="utf-8")
    assert [name for name in OPTIONS if f"| `--{key(name)}`" not in text] == []
