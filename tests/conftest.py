import os
import signal
from dataclasses import dataclass

import pytest
from hypothesis import settings

from ecgfast import EcgfastError
from ecgfast.datasets._folders import data_folder, database_folder
from ecgfast.datasets.databases import DATABASES

os.environ["ECGFAST_MIRROR"] = "off"  # no test may reach PhysioNet

settings.register_profile("quick", max_examples=40, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session", autouse=True)
def _ctrl_c_is_heard():
    """A run that was started in the background inherits an ignored SIGINT."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_collection_modifyitems(items):
    for item in items:
        if "database" in item.fixturenames:
            item.add_marker(pytest.mark.real_data)


@pytest.fixture(scope="session")
def database():
    """`database("mitdb")` is that database's folder. Without it the test skips, or fails in CI."""

    def folder(name):
        give_up = pytest.fail if os.environ.get("ECGFAST_REQUIRE_DATA") else pytest.skip
        if not os.environ.get("ECGFAST_DATA"):
            give_up(f"needs {name}: set ECGFAST_DATA to the folder of the databases")
        if name not in DATABASES and (data_folder() / name).is_dir():
            return data_folder() / name  # one that only the tests use
        try:
            return database_folder(name)
        except EcgfastError as error:
            give_up(str(error))

    return folder


@dataclass
class Outcome:
    code: int
    out: str
    err: str


@pytest.fixture
def run_cli(capsys):
    """`run_cli("info")` runs a command in this process."""
    from ecgfast.cli._main import main

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run
