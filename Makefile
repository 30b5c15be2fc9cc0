# Everything is installed into .venv, and the tests run against the installed wheel.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
export PYO3_PYTHON := $(abspath $(BIN)/python)

.PHONY: demo install develop test test-spark test-install lint docs bench wheel fuzz

demo: install
	$(BIN)/sparserec demo

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# .venv/with-dev stands for requirements/dev.txt being installed, and so on.
$(VENV)/with-%: requirements/%.txt | $(BIN)/python
	$(PIP) -r $<
	touch $@

.PRECIOUS: $(VENV)/with-%

install: | $(BIN)/python
	$(PIP) .

# An editable install that rebuilds incrementally.
develop: $(VENV)/with-dev
	VIRTUAL_ENV=$(abspath $(VENV)) $(BIN)/maturin develop --profile quick

test: $(VENV)/with-dev install
	cargo test --locked --profile quick -p sparserec
	$(BIN)/python -m pytest

# Needs Java 17.
test-spark: $(VENV)/with-dev $(VENV)/with-spark install
	$(BIN)/python -m pytest -m spark

# Installs the wheel, the sdist and a git URL into clean environments, and runs the README in each.
test-install: wheel
	PYTHON=$(abspath $(BIN)/python) .ci/installs

lint: $(VENV)/with-dev install
	cargo fmt --all --check
	cargo clippy --locked --workspace --all-targets -- -D warnings
	cargo fmt --manifest-path fuzz/Cargo.toml --check
	cargo clippy --manifest-path fuzz/Cargo.toml --target-dir target -- -D warnings
	$(BIN)/ruff format --check .
	$(BIN)/ruff check .
	$(BIN)/mypy
	$(BIN)/python -m mypy.stubtest sparserec._core

docs: install
	$(BIN)/python docs/build_reference.py

# `make bench ONLY=Comp` runs the benchmarks with that in their name.
bench: $(VENV)/with-dev $(VENV)/with-bench install
	$(BIN)/python -m asv_benchmarks --all-simd $(ONLY)

# A manylinux wheel and the sdist, in dist/.
wheel: $(VENV)/with-wheel
	rm -rf dist
	PATH=$(abspath $(BIN)):$$PATH maturin build --release --locked --zig --out dist
	$(BIN)/maturin sdist --out dist

# Needs `cargo install cargo-fuzz`.
SECONDS ?= 120
fuzz:
	mkdir -p fuzz/corpus/stored
	cp tests/stored/v*/*.sprc fuzz/corpus/stored
	for target in stored outcomes; do \
		cargo fuzz run --sanitizer none $$target -- -max_total_time=$(SECONDS) -timeout=10 || exit; \
	done
