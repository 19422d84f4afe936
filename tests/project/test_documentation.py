"""The code in the README, the docs, the docstrings and the examples runs as shown."""

import doctest
import inspect
import os
import re
import runpy
import subprocess
import sys
from importlib.resources import files
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import pandas as pd
import pytest

import fewmoves as fm

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
WITH_CODE = [page for page in PAGES if re.search("```(python|pycon)", page.read_text("utf-8"))]
EXAMPLES = [
    example
    for module in (fm, fm.dyadic, fm.joint, fm.online)
    for name in module.__all__
    if not inspect.ismodule(public := getattr(module, name))
    for example in doctest.DocTestFinder().find(public, f"{module.__name__}.{name}", False, {})
    if example.examples
]


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


@pytest.mark.parametrize("page", WITH_CODE, ids=lambda page: page.name)
def test_pages(page):
    names = {}
    for kind, code in re.findall(r"```(python|pycon)\n(.*?)```", page.read_text("utf-8"), re.S):
        if kind == "python":
            exec(compile(code, page.name, "exec"), names)
        else:
            session = doctest.DocTestParser().get_doctest(code, names, page.name, page.name, 0)
            runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE)
            assert runner.run(session, clear_globs=False).failed == 0
            names = session.globs


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
def test_docstrings(example):
    assert doctest.DocTestRunner().run(example).failed == 0


def test_no_docstring_example_is_left_out():
    prompts = sum(path.read_text("utf-8").count(">>> ") for path in ROOT.glob("src/**/*.py"))
    assert sum(len(example.examples) for example in EXAMPLES) == prompts


def run_example(name, *arguments):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "argv", [name, *arguments])
        return runpy.run_path(str(ROOT / "examples" / f"{name}.py"))


def drawn(name, *arguments):
    names = run_example(name, "picture.png", *arguments)
    assert plt.imread("picture.png").std() > 0
    return names


def shown(name):
    return (ROOT / "docs" / "examples" / f"{name}.txt").read_text("utf-8").splitlines()


def test_the_shipped_table_is_the_extract():
    run_example("extract", "nhefs.csv")
    assert Path("nhefs.csv").read_text() == (files("fewmoves") / "data/nhefs.csv").read_text()


@pytest.mark.filterwarnings("error::fewmoves.FewmovesWarning")
class TestExamples:
    """Which of several optimal answers a seed picks can vary, so only some lines are compared."""

    @pytest.mark.parametrize("name", ["first_look", "synthetic"])
    def test_the_first_lines(self, name, capsys):
        drawn(name)
        assert capsys.readouterr().out.splitlines()[:2] == shown(name)[:2]

    def test_the_cohort_is_balanced(self, capsys):
        names = drawn("cohort")
        assert capsys.readouterr().out.splitlines()[:4] == shown("cohort")[:4]
        ours, theirs = (names[group].select_dtypes("number") for group in ("matched", "quitters"))
        gaps = (ours.mean() - theirs.mean()).abs() / theirs.std(ddof=0)
        assert gaps.drop("weight_gain").max() <= 0.1

    def test_the_survey_meets_its_margins_and_beats_raking(self, capsys):
        names = drawn("survey")
        assert capsys.readouterr().out.splitlines() == shown("survey")
        for way in ("raking", "reweight, tol=0"):
            weights = pd.Series(names["ways"][way], names["survey"].index)
            for name, wanted in names["margins"].items():
                shares = weights.groupby(names["survey"][name]).sum() / weights.sum()
                assert shares.to_dict() == pytest.approx(wanted, abs=1e-8)
        assert names["sizes"]["reweight, tol=0"] > names["sizes"]["raking"]

    def test_scipy_passes_once_the_drift_is_explained(self):
        pvalues = drawn("drift")["pvalues"]
        assert (pvalues["all of 2011"] < 0.05).sum() == 2
        assert (pvalues["without those rows"] > 0.05).all()

    def test_a_few_campaigns_rank_the_ways_as_the_docs_do(self):
        names = drawn("simulation", "4")
        gains = {way: of_mean for way, (of_mean, _) in names["gains"].items()}
        assert gains["repair the prediction"] > gains["repair the inputs"] > 2
        assert gains["reweight on the prediction"] > gains["repair the inputs"]
        assert max(names["runs"]["repair the prediction"]) <= 10_500


def test_the_readme_needs_no_extra():
    program = """
import doctest, re, sys
class Absent:
    def find_spec(self, name, *_):
        if name in {"causaldata", "dask", "matplotlib", "pandas", "polars", "statsmodels"}:
            raise ModuleNotFoundError(name, name=name)
sys.meta_path.insert(0, Absent())
text = re.sub("```.*", "", open(sys.argv[1], encoding="utf-8").read())
outcome = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, {}, "", "", 0))
sys.exit(outcome.failed or not outcome.attempted)
"""
    subprocess.run([sys.executable, "-c", program, ROOT / "README.md"], check=True)


@pytest.mark.skipif(os.name != "posix", reason="the commands are for a POSIX shell")
def test_the_readme_commands():
    lines = re.findall(r"^\$ ((?:cp|fewmoves) .*)", (ROOT / "README.md").read_text("utf-8"), re.M)
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    subprocess.run(" && ".join(lines), shell=True, check=True, env=os.environ | {"PATH": path})
    before, after = (pd.read_csv(name).quit.value_counts() for name in ("nhefs.csv", "matched.csv"))
    assert after["yes"] == before["yes"]
    assert 0 < after["no"] < before["no"]
