import pytest

from pymc_lifetime import papers


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("papers") / "not yet made"


@pytest.fixture(scope="session")
def quick(folder):
    return papers.reproduce(out=folder)


@pytest.fixture(scope="session")
def table(quick):
    """The one table whose title has this start and this end, indexed by its first column."""

    def find(author, end):
        [found] = [x for title, x in quick.items() if title.startswith(author) and title.endswith(end)]
        return found.set_index(found.columns[0])

    return find
