import pytest

from qgis_plugin.build_zip import build


@pytest.fixture(scope="session")
def plugin_zip(tmp_path_factory):
    path = tmp_path_factory.mktemp("zip") / "plugin.zip"
    build(path, None, None)
    return path
