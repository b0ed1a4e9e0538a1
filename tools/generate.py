"""Makes the files that derive from the options' declarations and from the docstrings.

python tools/generate.py            writes them; `make format` runs this
python tools/generate.py --check    fails if one is out of date; `make lint` runs this
"""

import re
import sys
from pathlib import Path

from reference import reference
from stub import stub

from gpu_sllvm.options.option import key
from gpu_sllvm.sweeps.options import OPTIONS
from gpu_sllvm.sweeps.topics import by_topic, default_of

ROOT = Path(__file__).parents[1]
BEGIN, END = "<!-- tools/generate.py makes what follows -->\n", "<!-- until here -->\n"


def _row(name: str) -> str:
    option = OPTIONS[name]
    flags = [f"`--{key(name)}`\\*" if option.is_swept else f"`--{key(name)}`"]
    for alias in filter(str.isascii, option.aliases):
        flags.append(f"`-{alias}`" if len(alias) == 1 else f"`--{alias}`")
    return f"| {', '.join(flags)} | {default_of(name)} | {option.help} |\n"


def options_page(page: str) -> str:
    tables = ""
    for topic, names in by_topic(OPTIONS).items():
        tables += f"\n### {topic}\n\n| Option | Default | Meaning |\n| --- | --- | --- |\n"
        tables += "".join(_row(name) for name in names)
    return re.sub(f"{BEGIN}.*{END}", lambda _: f"{BEGIN}{tables}\n{END}", page, flags=re.DOTALL)


def generated() -> dict[Path, str]:
    options = ROOT / "docs/options.md"
    return {
        ROOT / "gpu_sllvm/__init__.pyi": stub(),
        ROOT / "docs/python.md": reference(),
        options: options_page(options.read_text(encoding="utf-8")),
    }


if __name__ == "__main__":
    for path, text in generated().items():
        if path.exists() and path.read_text(encoding="utf-8") == text:
            continue
        if "--check" in sys.argv:
            sys.exit(f"{path.relative_to(ROOT)} is out of date; run make format")
        path.write_text(text, encoding="utf-8")
