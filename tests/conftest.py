from pathlib import Path

import pytest

NHEFS_CODEBOOK = {
    "sex": {"0": "male", "1": "female"},
    "race": {"0": "white", "1": "black or other"},
    "education": {
        "1": "8th grade or less",
        "2": "HS dropout",
        "3": "HS",
        "4": "college dropout",
        "5": "college or more",
    },
    "exercise": {"0": "much", "1": "moderate", "2": "little"},
    "active": {"0": "very", "1": "moderate", "2": "inactive"},
}


@pytest.fixture(scope="session")
def nhefs():
    """The NHEFS smokers: `qsmk`, which is 1 for those who quit, and then nine covariates."""
    import causaldata.nhefs

    people = causaldata.nhefs.load_pandas().data
    labelled = {name: people[name].astype(str).map(to) for name, to in NHEFS_CODEBOOK.items()}
    numbers = people[["qsmk", "age", "wt71", "smokeyrs", "smokeintensity"]]
    whole = dict.fromkeys(numbers.columns.drop("wt71"), int)
    return numbers.astype(whole).assign(**labelled)


@pytest.fixture(scope="session")
def randhie():
    """The RAND Health Insurance Experiment, in which `mdvis` counts visits to a doctor."""
    from statsmodels.datasets import randhie

    return randhie.load_pandas().data


@pytest.fixture(scope="session")
def shared_data():
    """The folder of the public data sets that no package ships."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real data sets are not in ../shared/data")
    return folder
