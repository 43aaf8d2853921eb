PYTHON ?= python3
STUDY ?= quick
ifndef OUT
OUT := results/$(shell date +%Y-%m-%d-%H%M%S)
endif

BIN := .venv/bin
INSTALLED := .venv/installed
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: report test install clean

report: $(INSTALLED)
	$(BIN)/mmas-bench run "$(STUDY)" --out "$(OUT)"

test: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint mmas_core/kernels/*.pyx mmas_core/kernels/*.pxd mmas_core/kernels/*.pxi
	$(BIN)/mypy
	$(BIN)/pytest

install: $(INSTALLED)

# The install is editable and rebuilds on import, so the build tools stay in the environment and
# are found by their full paths.
$(INSTALLED): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet "meson-python>=0.18" "cython>=3.1" ninja
	CYTHON="'$(CURDIR)/$(BIN)/cython'" \
		$(BIN)/pip install --quiet --no-build-isolation --config-settings=build-dir=.venv/build \
		--editable ".[dev]"
	touch $@

clean:
	rm -rf .venv
