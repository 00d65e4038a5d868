import pytest

from tests.lsp.client import CAPABILITIES, Client


@pytest.fixture(scope="session")
def shared_client():
    client = Client().initialize(options={"timelinePanel": True})
    yield client
    log = client.log()
    client.close()
    assert log == ""


@pytest.fixture
def edit(shared_client):
    """Opens a text and waits for its results."""
    files = []

    def open_text(text, uri=None):
        files.append(shared_client.open(text, uri))
        return files[-1].settle()

    # While one document is open, the workers need not start again for each test.
    if not shared_client.latest:
        shared_client.open("thread t { @1 skip; }")
    yield open_text
    for file in files:
        file.close()


@pytest.fixture
def start():
    """Starts a server for this test alone."""
    clients = []

    def start_server(capabilities=CAPABILITIES, options=None, **process):
        clients.append(Client(**process))
        return clients[-1] if capabilities is None else clients[-1].initialize(capabilities, options)

    yield start_server
    for client in clients:
        client.close()


@pytest.fixture(scope="session")
def bare_client():
    """It declares next to nothing."""
    declared = {name: CAPABILITIES["textDocument"][name] for name in ("publishDiagnostics", "codeAction")}
    client = Client().initialize({"textDocument": declared})
    yield client
    log = client.log()
    client.close()
    assert log == ""
