PYTHON ?= python3
STUDY ?= quick
ifndef OUT
OUT := results/$(shell date +%Y-%m-%d-%H%M%S)
endif

BIN := .venv/bin
INSTALLED := .venv/installed
SANITIZED := .venv/sanitized
EMULATED := .venv/emulated
export PATH := $(CURDIR)/$(BIN):$(PATH)

# Python on the packages in folder $(1). It runs without `site` (-S), since the editable install would
# answer the imports ahead of any path.
SITE_PACKAGES = $$(echo "$(CURDIR)"/.venv/lib/python3*/site-packages)
python_on = env PYTHONPATH="$(CURDIR)/$(1):$(SITE_PACKAGES)" $(BIN)/python -S -P

SOURCE_FOLDERS = .:$(CURDIR)/benchmarks:$(CURDIR)/profiling:$(CURDIR)/reports

.PHONY: report docs host-records test test-slow test-avx512 sanitize check-wheel install clean

report: $(INSTALLED)
	$(BIN)/mmas-bench run "$(STUDY)" --out "$(OUT)"

# KEEP="NAME FOLDER..." first stores those results as the records NAME.
docs: $(INSTALLED)
	PYTHONPATH=docs $(BIN)/python -m publish $(KEEP)

# Measures this CPU for the docs, in under 30 minutes, and keeps the records beside other CPUs'.
host-records: $(INSTALLED)
	PYTHONPATH=docs $(BIN)/python -m publish.host_set "$(OUT)"
	$(MAKE) docs

# One worker more than there are cores, since the tests spend nearly half of their time waiting.
TEST_WORKERS ?= $(shell expr $$(nproc) + 1)
test: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint mmas_core/kernels/*/*.pyx mmas_core/kernels/*/*.pxd profiling/*/*/*.pyx
	$(call python_on,$(SOURCE_FOLDERS)) $(BIN)/lint-imports --no-cache
	$(BIN)/mypy
	$(BIN)/pytest -n $(TEST_WORKERS) --maxprocesses 8 --dist worksteal -m "not slow"

test-slow: $(INSTALLED)
	$(BIN)/pytest -m slow

# The kernels' tests on the AVX-512 sources. EMULATE=1 uses SIMDe even if the CPU has AVX-512.
EMULATE ?= $(if $(shell grep -sw avx512f /proc/cpuinfo | head -n 1),0,1)
AVX512_PYTHON = $(if $(filter 1,$(EMULATE)),$(call python_on,$(EMULATED)),$(BIN)/python -P)
test-avx512: $(INSTALLED)
ifeq ($(EMULATE),1)
	rm -rf $(EMULATED)
	$(BIN)/pip install --quiet --no-deps --no-build-isolation \
		--config-settings=build-dir=$(EMULATED)-build \
		--config-settings=setup-args=-Demulate_avx512=true --target $(EMULATED) .
endif
	$(AVX512_PYTHON) -c "import mmas_core; assert mmas_core.available_isas()[0] == 'avx512'"
	$(AVX512_PYTHON) -m pytest $(PYTEST_OPTIONS) -m "not (other_process or slow)" \
		-k "not (avx2 or portable or serial or published_optima)" tests/core/test_selection.py \
		tests/released/test_tours.py tests/core/test_colony.py tests/core/kernels

# The tests left out would take many minutes here, and reach no other C code.
sanitize: $(INSTALLED)
	rm -rf $(SANITIZED)
	CFLAGS=-fno-sanitize-recover=all $(BIN)/pip install --quiet --no-deps --no-build-isolation \
		--config-settings=setup-args=-Db_sanitize=address,undefined \
		--config-settings=setup-args=-Doptimization=1 --target $(SANITIZED) .
	LD_PRELOAD="$$($(CC) -print-file-name=libasan.so)" \
		ASAN_OPTIONS=detect_leaks=0:malloc_context_size=2:quarantine_size_mb=8 \
		$(call python_on,$(SANITIZED)) -m pytest --capture=sys -m "not (other_process or slow)" \
		-k "not (published_optima or every_step or test_instances.py or point_lists.py)" tests/core

# The wheel is repaired as cibuildwheel does it, so that it brings its own OpenMP library.
check-wheel: $(INSTALLED)
	rm -rf .venv/wheel
	$(BIN)/pip wheel --quiet --no-deps --wheel-dir .venv/wheel .
	$(BIN)/auditwheel repair --wheel-dir .venv/wheel/repaired .venv/wheel/*.whl
	tests/check-install $(PYTHON) "$(CURDIR)"/.venv/wheel/repaired/*.whl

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
