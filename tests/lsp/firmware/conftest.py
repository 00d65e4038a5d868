import pytest

from tests.lsp.client import CAPABILITIES, Client
from tests.lsp.firmware.support import Workspace


@pytest.fixture(scope="session")
def firmware_client(tmp_path_factory):
    dynamic = {"dynamicRegistration": True}
    capabilities = CAPABILITIES | {
        "workspace": CAPABILITIES["workspace"] | {"didChangeWatchedFiles": dynamic},
        "textDocument": CAPABILITIES["textDocument"] | {"synchronization": dynamic},
    }
    root = tmp_path_factory.getbasetemp().as_uri()
    client = Client().initialize(capabilities, {"timelinePanel": True}, rootUri=root)
    yield client
    log = client.log()
    client.close()
    assert log == ""


@pytest.fixture
def workspace(firmware_client, tmp_path):
    workspace = Workspace(firmware_client, tmp_path)
    yield workspace
    for file in workspace.opened:
        file.close()
