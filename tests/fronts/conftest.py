import pytest

SEARCHES = {
    "auto": {"method": "auto", "max_evals": 40},
    "genetic": {"method": "auto", "options": {"models": False}, "max_evals": 400},
    "mica": {"method": "mica", "options": {"n_countries": 16}, "max_evals": 400},
    "ipso": {"method": "ipso", "max_evals": 400},
    "tabu": {"method": "tabu", "max_evals": 400},
}


@pytest.fixture(params=SEARCHES)
def family(request):
    """Both searches of `auto`, and one of each other family, with a budget that suits it."""
    return SEARCHES[request.param] | {"rng": 0}


@pytest.fixture(params=["auto", "genetic", "mica"])
def search(request):
    """One of each mechanism: the named methods all share theirs."""
    return SEARCHES[request.param] | {"rng": 0}
