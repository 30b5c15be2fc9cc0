# Everything is installed into .venv, and the tests run against the installed wheel.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP_INSTALL := -m pip install --quiet --disable-pip-version-check
PIP := $(BIN)/python $(PIP_INSTALL)
export PYO3_PYTHON := $(abspath $(BIN)/python)

# One wheel serves every target, and is built again only when a source is newer. The folders are
# listed too, so that removing a file counts.
WHEELS := target/wheel
WHEEL := $$(echo $(WHEELS)/*.whl)
SOURCES := Cargo.toml Cargo.lock pyproject.toml README.md \
	$(shell find rust python -name __pycache__ -prune -o ! -name '*.so' -print)

.PHONY: demo install develop test test-quick test-spark test-lowest test-base test-install \
	test-arm lint lint-arm docs bench bench-compare wheel fuzz

demo: install
	$(BIN)/sparserec demo

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# .venv/with-dev stands for requirements/dev.txt being installed, and so on.
$(VENV)/with-%: requirements/%.txt | $(BIN)/python
	$(PIP) -r $<
	touch $@

.PRECIOUS: $(VENV)/with-%

$(VENV)/with-dev: requirements/build.txt requirements/docs.txt requirements/test.txt

# The stamp has the time at which the build began, so that an edit during it is not missed.
$(WHEELS)/built: $(SOURCES) | $(VENV)/with-build
	@rm -rf $(WHEELS) && mkdir -p $(WHEELS) && touch $@.new
	$(BIN)/maturin build --release --locked --compatibility linux --out $(WHEELS)
	@mv $@.new $@

# pip takes a new wheel of the same version for the one that it has, unless it is forced.
$(VENV)/installed: $(WHEELS)/built | $(BIN)/python
	$(PIP) --force-reinstall --no-deps $(WHEEL)
	$(PIP) $(WHEEL)
	@touch $@

install: $(VENV)/installed

# An editable install that rebuilds incrementally.
develop: $(VENV)/with-dev
	@rm -f $(VENV)/installed
	VIRTUAL_ENV=$(abspath $(VENV)) $(BIN)/maturin develop --profile quick

test: $(VENV)/with-dev install
	cargo test --locked --profile quick -p sparserec
	$(BIN)/python -m pytest

test-quick: $(VENV)/with-dev install
	$(BIN)/python -m pytest -q -n auto -m "not slow and not spark"

# Needs Java 17.
test-spark: $(VENV)/with-dev $(VENV)/with-spark install
	$(BIN)/python -m pytest -m spark

# $(call test-afresh,WHAT TO INSTALL,MORE TESTS) tests the command line and the docs in a new
# environment. Compiling every module of the extras would take longer than the tests.
define test-afresh
	$(PYTHON) -m venv --clear target/$@
	target/$@/bin/python $(PIP_INSTALL) --no-compile --only-binary :all: -r requirements/test.txt $(1)
	target/$@/bin/python -m pytest -q tests/cli tests/package/test_docs.py $(2)
endef

# The lowest versions that pyproject.toml allows. They have wheels for Python 3.11 and 3.12.
test-lowest: EXTRAS := [all,dask]
test-lowest: $(WHEELS)/built
	$(PYTHON) .ci/lowest.py > target/lowest.txt
	$(call test-afresh,-c target/lowest.txt "$(WHEEL)$(EXTRAS)",tests/distributed tests/databases)

# No extras. A test that needs one is skipped.
test-base: $(WHEELS)/built
	$(call test-afresh,$(WHEEL))

# Installs the wheel, the sdist and a git URL into clean environments, and runs the README in each.
test-install: wheel
	PYTHON=$(abspath $(BIN)/python) .ci/installs

# Builds for 64-bit ARM, and tests under qemu. It needs Debian on x86-64, and installs the rest.
test-arm: | $(BIN)/python
	.ci/arm test tests/stored/test_fixtures.py

lint-arm: | $(BIN)/python
	.ci/arm lint

lint: $(VENV)/with-dev install
	cargo fmt --all --check
	cargo clippy --locked --workspace --all-targets -- -D warnings
	cargo fmt --manifest-path fuzz/Cargo.toml --check
	cargo clippy --manifest-path fuzz/Cargo.toml --target-dir target -- -D warnings
	$(BIN)/ruff format --check .
	$(BIN)/ruff check .
	$(BIN)/mypy
	$(BIN)/python -m mypy.stubtest sparserec._core

docs: $(VENV)/with-docs install
	$(BIN)/mkdocs build
	@echo "Open target/site/index.html"

# `make bench ONLY=Comp` runs the benchmarks with that in their name.
bench: $(VENV)/with-dev $(VENV)/with-bench install
	$(BIN)/python -m asv_benchmarks --all-simd $(ONLY)

# Builds BASE and the last commit, times a quick set on each, and fails if one is a quarter slower.
BASE ?= main
QUICK := designs.Decode group_testing.Prefix group_testing.Comp hashing.Multipoint \
	hashing.ConsecutiveBits hashing.Elementwise interactions.Digits reconcile.Work recover.Gaussian \
	search.Beliefs sensing.Promise sets_and_vectors.Sets sets_and_vectors.Vectors sieves.ForAll \
	sieves.List sketches.Hitters sketches.Ranks soft_prefix.SoftSpeed spectral.Fourier \
	spectral.Hadamard tones.ThreeTones top_and_histogram.Top top_and_histogram.LogNormal
bench-compare: $(VENV)/with-asv
	$(BIN)/asv machine --yes
	$(BIN)/asv continuous --factor 1.25 --split --interleave-rounds --attribute repeat=5 \
		$(foreach suite,$(QUICK),--bench '^$(suite).time_') $(BASE) HEAD

# A manylinux wheel and the sdist, in dist/.
wheel: $(VENV)/with-wheel
	rm -rf dist
	PATH=$(abspath $(BIN)):$$PATH maturin build --release --locked --zig --out dist
	$(BIN)/maturin sdist --out dist

# Needs `cargo install cargo-fuzz`. Each target runs for SECONDS, in at most 2 GiB.
SECONDS ?= 120
fuzz:
	mkdir -p fuzz/corpus/stored
	for path in tests/stored/v*/*.sprc; do cp $$path fuzz/corpus/stored/$$(echo $$path | tr / -); done
	for target in stored outcomes stream; do \
		cargo fuzz run --sanitizer none $$target -- -max_total_time=$(SECONDS) -timeout=10 \
			-rss_limit_mb=2048 -len_control=0 || exit; \
	done
