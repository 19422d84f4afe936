"""What earlier releases answered and stored still holds."""

import json
import pickle
from pathlib import Path

import pytest
import released_calls
import stored_tables
from matplotlib.figure import Figure

import fewmoves as fm

FOLDER = Path(__file__).parents[1] / "fixtures" / "061d70b"
CALLS, RESULTS, TARGETS = (
    json.loads((FOLDER / f"{kind}.json").read_text()) for kind in ("calls", "results", "targets")
)


@pytest.fixture(scope="module")
def calls():
    return released_calls.calls()


@pytest.fixture(scope="module")
def stored():
    return pickle.loads((FOLDER / "stored.pickle").read_bytes())


@pytest.mark.parametrize("name", CALLS)
def test_seeded_calls_give_the_released_counts_and_distances(name, calls):
    found = released_calls.outcome(calls[name])
    assert found.keys() == CALLS[name].keys()
    if name.startswith("table remove") and "best" not in found:
        # This is a search, which may get better, and may pick other rows.
        assert found["before"] == pytest.approx(CALLS[name]["before"])
        assert found["after"] <= found["tol"] + 1e-12
        aim = "tol" if name.endswith("budget") else "moves"
        assert found[aim] <= CALLS[name][aim] + 1e-12
        assert found["lower_bound"] <= found["moves"]
        return
    if name.startswith("table repair") and name.endswith("budget"):
        # So is this, whose last step down in tolerance turns on the seed.
        assert found["moves"] <= CALLS[name]["moves"]
        assert found["after"] <= found["tol"] <= 1.01 * CALLS[name]["tol"]
        return
    # That release made up to a tenth more moves on Dask than in memory.
    for figure, released in CALLS[name.replace("dask repair", "binned repair")].items():
        if (name.startswith("table"), name.endswith("budget"), figure[-3:]) == (True, True, "tol"):
            released = CALLS[name]["after"]  # That release reported its aim, not what it reached.
        if figure.endswith("after") and "moves" in found and "rebalance" not in name:
            # Which of the optimal answers is picked, and so how far inside the band, is no promise.
            assert found[figure] <= found[figure.replace("after", "tol")] + 1e-12
            continue
        close = released if isinstance(released, str) else pytest.approx(released, 1e-9, 1e-12)
        assert found[figure] == close, figure


@pytest.mark.parametrize("name", RESULTS)
def test_pickled_results_open_whole(name, stored):
    result = stored["results"][name]
    assert released_calls.contents(result) == RESULTS[name]
    assert released_calls.contents(pickle.loads(pickle.dumps(result))) == RESULTS[name]
    assert type(result).__name__ in result._repr_html_()
    if name != "bounds":
        assert result.plot(Figure().subplots()).lines


@pytest.mark.parametrize("name", TARGETS)
def test_pickled_targets_answer_and_serve_as_before(name, stored):
    target = stored["targets"][name]
    assert released_calls.answers(target) == pytest.approx(TARGETS[name], rel=1e-9)
    seed = list(TARGETS).index(name)
    result = fm.remove(released_calls.drawn(target, 300, seed), target, alpha=0.6)
    assert result.moves == CALLS[f"remove {name} alpha"]["moves"]


def test_a_pickled_refusal_keeps_its_message_and_tolerance(stored):
    assert (str(stored["refusal"]), stored["refusal"].best) == ("why", 0.25)


def test_pickles_from_mixed_tables_open_whole():
    stored = pickle.loads((FOLDER.parent / "tables-v1.pickle").read_bytes())
    record = json.loads((FOLDER.parent / "tables-v1.json").read_text())
    assert stored_tables.distances(stored["targets"]) == pytest.approx(record["targets"])
    for name, result in stored["results"].items():
        assert stored_tables.figures(result) == record["results"][name], name
        assert "<table" in result._repr_html_()
        assert result.plot(Figure().subplots()).has_data()


@pytest.mark.parametrize("kind", ["results", "targets"])
def test_a_pickle_from_a_later_release_is_refused(kind, stored, monkeypatch):
    with monkeypatch.context() as later:
        later.setattr("fewmoves._stored._VERSION", 2)
        written = pickle.dumps(stored[kind])
    with pytest.raises(fm.InputError, match=r"version 2.*upgrade"):
        pickle.loads(written)
