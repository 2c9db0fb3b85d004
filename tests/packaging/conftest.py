import importlib

import pytest


@pytest.fixture
def script(monkeypatch, pytestconfig):
    """Imports a module of packaging/, which is no package."""
    monkeypatch.syspath_prepend(pytestconfig.rootpath / "packaging")
    return importlib.import_module
