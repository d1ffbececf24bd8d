PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet
# The window is driven on a screen of its own where there is Xvfb.
SCREEN = $(if $(shell command -v xvfb-run),xvfb-run -a -s "-screen 0 1600x1000x24")
export PYTHON

.PHONY: demo test check install-check bench pictures system

demo: $(VENV)/.samples
	$(BIN)/volexplore demo

test: $(VENV)/.dev
	$(SCREEN) $(BIN)/python -m pytest -q -n 2 --dist loadfile

check: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install-check: $(VENV)/.dev
	rm -rf dist
	$(BIN)/python -m build > /dev/null
	sh scripts/check-install.sh "$$PWD"/dist/*.whl

bench: $(VENV)/.bench
	$(SCREEN) $(BIN)/python -m benchmarks $(ONLY)

pictures: $(VENV)/.dev
	$(SCREEN) $(BIN)/python -m docs.draw_pictures

system:
	@sh scripts/system-packages.sh

$(BIN)/pip: | system
	$(PYTHON) -m venv $(VENV)

$(VENV)/.samples $(VENV)/.bench: $(VENV)/.%: pyproject.toml | $(BIN)/pip system
	$(PIP) --editable ".[$*]"
	touch $@

$(VENV)/.dev: pyproject.toml $(wildcard plugins/*/pyproject.toml) | $(BIN)/pip system
	$(PIP) --editable ".[dev]" $(addprefix --editable ./,$(wildcard plugins/volexplore-*))
	touch $@
