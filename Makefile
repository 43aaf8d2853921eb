PYTHON ?= python3
STUDY ?= quick
ifndef OUT
OUT := results/$(shell date +%Y-%m-%d-%H%M%S)
endif

BIN := .venv/bin
INSTALLED := .venv/installed
SANITIZED := .venv/sanitized
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: report docs test test-slow sanitize check-wheel install clean

report: $(INSTALLED)
	$(BIN)/mmas-bench run "$(STUDY)" --out "$(OUT)"

# KEEP="NAME FOLDER..." first stores those results as the records NAME.
docs: $(INSTALLED)
	PYTHONPATH=docs $(BIN)/python -m publish $(KEEP)

test: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint mmas_core/kernels/*/*.pyx mmas_core/kernels/*/*.pxd profiling/*/*/*.pyx
	$(BIN)/mypy
	$(BIN)/pytest -n auto --maxprocesses 8 --dist worksteal -m "not slow"

test-slow: $(INSTALLED)
	$(BIN)/pytest -m slow

# Without `site` (-S), since the editable install would answer the imports ahead of any path.
# The tests left out would take many minutes here, and reach no other C code.
sanitize: $(INSTALLED)
	rm -rf $(SANITIZED)
	CFLAGS=-fno-sanitize-recover=all $(BIN)/pip install --quiet --no-deps --no-build-isolation \
		--config-settings=setup-args=-Db_sanitize=address,undefined \
		--config-settings=setup-args=-Doptimization=1 --target $(SANITIZED) .
	PYTHONPATH="$(CURDIR)/$(SANITIZED):$$(echo "$(CURDIR)"/.venv/lib/python3*/site-packages)" \
		LD_PRELOAD="$$($(CC) -print-file-name=libasan.so)" \
		ASAN_OPTIONS=detect_leaks=0:malloc_context_size=2:quarantine_size_mb=8 \
		$(BIN)/python -S -P -m pytest --capture=sys -m "not (other_process or slow)" \
		-k "not (published_optima or every_step or test_instances.py or point_lists.py)" tests/core

check-wheel: $(INSTALLED)
	rm -rf .venv/wheel
	$(BIN)/pip wheel --quiet --no-deps --wheel-dir .venv/wheel .
	tests/check-install $(PYTHON) "$(CURDIR)"/.venv/wheel/*.whl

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
