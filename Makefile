PYTHON ?= python3
BIN := .venv/bin
PACKAGES := .venv/.packages
CORE := .venv/.core
WORKERS ?= $(shell nproc 2>/dev/null || echo auto)
PARALLEL = -n $(WORKERS) --maxprocesses 8 --dist worksteal

.PHONY: run test test-all lint bench check-package onboard-arm onboard-timing onboard-sanitize arm-compiler setup system-packages clean

run: setup
	$(BIN)/cfdock $(ARGS)

test: setup
	$(BIN)/pytest $(PARALLEL) -m "not slow" $(ARGS)

# Tests against the wall clock run last, one at a time. ARGS may leave one of the two runs empty, which is status 5.
test-all: setup
	$(BIN)/pytest $(PARALLEL) --realtime=skip $(ARGS); first=$$?; \
	$(BIN)/pytest --realtime=only $(ARGS); \
	case $$first$$? in 00 | 05 | 50) ;; *) exit 1 ;; esac

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: setup
	@$(BIN)/python -m benchmarks.speed $(ARGS)

check-package: setup
	@sh scripts/check-package.sh $(BIN)/python $(or $(ARGS),wheel)

onboard-arm: arm-compiler
	@$(PYTHON) -m scripts.arm.footprint

onboard-timing: setup arm-compiler
	@$(BIN)/python -m scripts.arm.timing

onboard-sanitize: setup
	@sh scripts/sanitize.sh $(BIN)/python

arm-compiler:
	@sh scripts/arm/toolchain.sh

setup: $(CORE)

system-packages:
	@sh scripts/system-packages.sh $(PYTHON)

$(PACKAGES): pyproject.toml constraints.txt | system-packages
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "cfdock needs Python 3.11 or later: try make PYTHON=python3.11")'
	@[ "$$(uname)" = Linux ] || echo 'cfdock is for Linux only. Here, only the commands that do not fly may work.' >&2
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[dev]'
	touch $@

$(CORE): $(PACKAGES) onboard/build_core.py $(wildcard onboard/core/* sim/compiled/*.[ch])
	$(BIN)/python onboard/build_core.py
	touch $@

clean:
	rm -rf .venv build *.egg-info _cfdock_core* _cfdock_sim*
