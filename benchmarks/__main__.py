"""Run the benchmarks, or those named, and rewrite their sections of docs/benchmarks.md."""

import importlib
import platform
import re
import sys
import warnings
from importlib.metadata import version
from pathlib import Path

from fewmoves import FewmovesWarning
from fewmoves._kernels.threads import cores

SECTIONS = [
    "speed",
    "sizes",
    "verbs",
    "accuracy",
    "tables",
    "balance",
    "cohorts",
    "weights",
    "cluster",
    "files",
    "paper",
    "joint",
]
PAGE = Path(__file__).resolve().parents[1] / "docs" / "benchmarks.md"


def machine() -> str:
    details = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", details.read_text()) if details.exists() else None
    libraries = ("NumPy", "SciPy", "Numba", "pandas", "scikit-learn", "Dask")
    return (
        f"Measured on {cores()} cores of an {named[1] if named else platform.machine()} under "
        f"{platform.system()}, with Python {platform.python_version()}, "
        f"{', '.join(f'{name} {version(name)}' for name in libraries)}.\n"
    )


def rewrite(section: str, text: str) -> None:
    start, end = f"<!-- {section} -->\n", f"<!-- /{section} -->"
    head, _, rest = PAGE.read_text(encoding="utf-8").partition(start)
    tail = rest[rest.index(end) :]
    PAGE.write_text(f"{head}{start}\n{text.strip()}\n\n{tail}", encoding="utf-8")


def main(names: list[str]) -> None:
    if unknown := set(names) - set(SECTIONS):
        sys.exit(f"no benchmark named {', '.join(unknown)}; choose from {', '.join(SECTIONS)}")
    warnings.simplefilter("ignore", FewmovesWarning)
    rewrite("machine", machine())
    for name in names or SECTIONS:
        text = importlib.import_module(f"benchmarks.{name}").run()
        print(text, flush=True)
        rewrite(name, text)


if __name__ == "__main__":
    main(sys.argv[1:])
