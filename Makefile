PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet
# uv takes seconds where pip takes minutes, but only pip knows of a mirror that was set up for pip.
install = $(BIN)/uv pip install --quiet --python $(BIN)/python $(1) || $(PIP) $(1)
# The window is driven on a screen of its own where there is Xvfb.
SCREEN = $(if $(shell command -v xvfb-run),QT_QPA_PLATFORM=xcb xvfb-run -a -s "-screen 0 1600x1000x24")
OUTSIDE := .venv-conformance
OUTSIDE_PACKAGES := plastimatch dicom3tools dcmtk netcdf-bin python3 weston xwayland xdotool \
	libwayland-cursor0 libwayland-egl1 desktop-file-utils shared-mime-info libglib2.0-bin
export PYTHON
# uv leaves byte-compiling to the first import.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-lowest conformance wheels check install-check bench data model docs pictures system

demo: $(VENV)/.samples
	$(BIN)/volexplore demo

test: $(VENV)/.dev
	$(BIN)/python -m pytest -q -n 2 --dist worksteal

# In an environment of its own, with each dependency at the lowest version that is declared.
test-lowest:
	$(MAKE) test VENV=.venv-lowest PINS="--constraint .venv-lowest/lowest.txt"

# The outside programs get an environment of their own. ONLY=dicom takes the tests named so.
conformance:
	@sh scripts/system-packages.sh $(OUTSIDE_PACKAGES)
	$(MAKE) VENV=$(OUTSIDE) $(OUTSIDE)/.conformance $(OUTSIDE)/paraview/pvpython
	QT_QPA_PLATFORM=xcb $(OUTSIDE)/bin/python -m pytest -q conformance -k "$(ONLY)"

wheels: | $(BIN)/pip
	UV=$(BIN)/uv sh scripts/check-wheels.sh

check: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy plugins/volexplore-collections/volexplore_collections
	$(BIN)/lint-imports
	$(BIN)/python scripts/check_docstrings.py

install-check: $(VENV)/.dev
	rm -rf dist
	$(BIN)/python -m build --quiet --quiet
	UV=$(BIN)/uv sh scripts/check-install.sh "$$PWD"/dist/*.whl

bench: $(VENV)/.bench
	$(SCREEN) $(BIN)/python -m benchmarks $(ONLY)

# FROM=folder copies the files in place of fetching them, and ONLY=truth takes those named so.
data:
	$(PYTHON) -m benchmarks.data $(if $(FROM),--from "$(FROM)") $(ONLY)

# Keeping freed memory spares the system from clearing it again for every array.
CHECKPOINTS ?= $(HOME)/.cache/volexplore/checkpoints
train = OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MALLOC_MMAP_THRESHOLD_=1000000000 MALLOC_TRIM_THRESHOLD_=2000000000 \
	$(BIN)/python -m training.strokes.train $(1) --steps $(2) --checkpoints "$(CHECKPOINTS)" && \
	cp "$(CHECKPOINTS)/$(1).npz" volexplore/segmentation/strokes
model: $(VENV)/.model
	$(call train,volumes,25000)
	$(call train,pictures,12500)

# Any warning fails the build, such as a broken link or a docstring that cannot be parsed.
docs: $(VENV)/.dev
	$(BIN)/python -m sphinx --quiet --fresh-env --fail-on-warning --doctree-dir build/doctrees docs build/manual
	@echo "Open build/manual/index.html"

pictures: $(VENV)/.dev
	$(SCREEN) $(BIN)/python -m docs.draw_pictures

system:
	@sh scripts/system-packages.sh

$(BIN)/pip: | system
	$(PYTHON) -m venv $(VENV)
	-$(PIP) uv

$(VENV)/.bench: BESIDE = --editable ./plugins/volexplore-collections
$(VENV)/.samples $(VENV)/.bench $(VENV)/.model: $(VENV)/.%: pyproject.toml | $(BIN)/pip system
	$(call install,--editable ".[$*]" $(BESIDE))
	touch $@

$(VENV)/.dev: pyproject.toml $(wildcard plugins/*/pyproject.toml) | $(BIN)/pip system
	$(if $(PINS),$(BIN)/python scripts/lowest_versions.py > $(VENV)/lowest.txt)
	$(call install,$(PINS) --editable ".[dev]" $(addprefix --editable ./,$(wildcard plugins/volexplore-*)))
	touch $@

$(VENV)/.conformance: pyproject.toml conformance/requirements.txt | $(BIN)/pip
	$(call install,--editable . --requirement conformance/requirements.txt)
	touch $@

$(OUTSIDE)/paraview/pvpython:
	sh scripts/unpack-paraview.sh $(@D)
