import os
from pathlib import Path

import pytest

os.environ["OSIL_OFFLINE"] = "1"
os.environ.pop("OSIL_MIRROR", None)
SHARED = Path(__file__).parents[2] / "shared"
# These run the workflow, or fit many models.
SLOW = [
    *("workflow", "extending", "stored", "reruns", "report", "paper", "simulation", "page"),
    *("cells", "estimators", "searches", "trust", "mixture", "collection", "docs"),
    *("names", "cells_again", "assign", "editing", "figures"),
    *("privacy", "refreshing", "sentences"),
]


def _shared(name):
    if not (SHARED / name).exists():
        pytest.skip(f"needs files that may not be shipped, in {SHARED / name}")
    return SHARED / name


@pytest.fixture(scope="session")
def mirror():
    return _shared("data")


@pytest.fixture(scope="session")
def samples():
    return _shared("samples")


@pytest.fixture(scope="session")
def benchmark_sets():
    return _shared("benchmark")


@pytest.fixture(scope="session")
def suites():
    return _shared("collection")


@pytest.fixture(scope="session")
def shared_cases():
    return _shared("cases")


@pytest.fixture
def saved(tmp_path):
    def saved(frame, name="a.csv", **options):
        frame.to_csv(tmp_path / name, **options)
        return tmp_path / name

    return saved


@pytest.fixture(scope="session")
def paper():
    return _shared("paper.tex").read_text(errors="replace")


def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.stem.removeprefix("test_") in SLOW:
            item.add_marker("slow")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """CI has everything that the tests need, so there a skip is a failure."""
    report = yield
    if report.skipped and os.environ.get("OSIL_FORBID_SKIPS"):
        report.outcome, report.longrepr = "failed", f"skipped: {report.longrepr[-1]}"
    return report
