# `make run` needs Python 3.11 or later, and `make vsix` also Node.js 20 or later.
# `make test` and `make screenshots` also need the Debian packages that .ci/run lists, or their like.

PYTHON ?= python3
FILE ?= examples/toy.tp

BIN := .venv/bin
PIP := $(BIN)/python -m pip --quiet --disable-pip-version-check
NPM := npm --prefix vscode-client
CLIENT_TOOLS := vscode-client/node_modules/.installed
EDITOR_TOOLS := .cache/code-server/.installed .cache/wheels/.installed

.PHONY: run test lint bytecode test-python test-client vsix bench screenshots clean
.NOTPARALLEL:

run: .venv/.installed
	$(BIN)/tickproof check $(FILE)

test: lint test-python test-client

lint: .venv/.installed-dev $(CLIENT_TOOLS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(NPM) run lint

# Tests and benchmarks start many processes, which may be told to write no bytecode or parser tables.
bytecode: .venv/.installed-dev
	$(BIN)/python -m compileall -q server
	PYTHONDONTWRITEBYTECODE= $(BIN)/tickproof fmt - < examples/toy.tp > /dev/null

test-python: bytecode
	$(BIN)/pytest -q -n auto --dist worksteal

test-client: vsix $(EDITOR_TOOLS)
	$(NPM) run test:unit
	$(NPM) run test:browser

vsix: .venv/.installed $(CLIENT_TOOLS)
	rm -rf vscode-client/dist
	$(PIP) wheel --no-deps --wheel-dir vscode-client/dist .
	$(NPM) run package

bench: bytecode
	$(BIN)/python -m benchmarks $(ARGS)

screenshots: vsix $(EDITOR_TOOLS)
	$(NPM) run screenshots

clean:
	rm -rf .venv .cache dist vscode-client/dist vscode-client/node_modules

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "Tickproof needs Python 3.11 or later. Name one: make PYTHON=python3.11"; exit 1; }
	$(PYTHON) -m venv .venv || { rm -rf .venv; exit 1; }

.venv/.installed: pyproject.toml | $(BIN)/python
	$(PIP) install --editable .
	touch $@

.venv/.installed-dev: pyproject.toml | $(BIN)/python
	$(PIP) install --editable '.[dev]'
	touch $@ .venv/.installed

$(CLIENT_TOOLS): vscode-client/package-lock.json
	$(NPM) ci --ignore-scripts --no-audit --no-fund
	touch $@

.cache/code-server/.installed: vscode-client/scripts/install-code-server.sh
	bash $< $(@D)
	touch $@

# The server's dependencies, so that the test of a first run needs no network.
.cache/wheels/.installed: pyproject.toml | .venv/.installed
	rm -rf $(@D)
	$(PIP) download --dest $(@D) .
	touch $@
