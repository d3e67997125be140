# Each target does its own set-up in .venv and target/. It needs Python 3.10+ and Rust 1.89+.
PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
TOOLS := $(CURDIR)/target/tools
export PATH := $(BIN):$(TOOLS)/bin:$(PATH)
export VIRTUAL_ENV := $(CURDIR)/.venv
export PYO3_PYTHON := $(BIN)/python
# The workspace's own setting. With it the fuzz targets and the packaged crate reuse its compiled dependencies.
export CARGO_PROFILE_DEV_DEBUG := line-tables-only
unexport CONDA_PREFIX

FUZZ_SECONDS ?= 600
FUZZ_TARGETS := $(basename $(notdir $(wildcard fuzz/fuzz_targets/*.rs)))
FUZZ_CASES := fuzz/corpus/$$target fuzz/cases/$$target
FUZZ_FLAGS := -timeout=60 -verbosity=0 -print_final_stats=1

.PHONY: demo test test-rust test-python test-slow test-platforms lint docs fuzz fuzz-brief paper bench build dev

demo: build
	$(BIN)/python examples/demo.py

test: test-rust test-python

test-rust:
	cargo test --locked

test-python: dev
	$(BIN)/python -m pytest

test-slow: dev
	$(BIN)/python -m pytest -m slow

# ARM, Windows, and the lowest and newest versions. The script lists what it needs.
test-platforms: dev
	tests/platforms/run $(PLATFORMS)

lint: dev docs
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy
	$(BIN)/python -m mypy.stubtest multilattice._core
	cargo fmt --all --check
	cargo fmt --manifest-path fuzz/Cargo.toml --check
	cargo clippy --locked --workspace --all-targets -- -D warnings
	cargo clippy --locked --manifest-path fuzz/Cargo.toml --target-dir target -- -D warnings
	RUSTDOCFLAGS="-D warnings" cargo doc --locked --no-deps
	cargo package --locked --allow-dirty -p multilattice

# The reference is read from the sources, so this needs no build.
docs: .venv/dev.stamp
	$(BIN)/mkdocs build --strict

fuzz:
	cargo fuzz --version || cargo install cargo-fuzz --locked --debug --root $(TOOLS)
	for target in $(FUZZ_TARGETS); do \
	  mkdir -p fuzz/corpus/$$target && \
	  cargo fuzz run --sanitizer none --release --debug-assertions $$target $(FUZZ_CASES) \
	    -- $(FUZZ_FLAGS) -max_total_time=$(FUZZ_SECONDS) || exit 1; \
	done

fuzz-brief:
	RUSTC_WRAPPER=$(CURDIR)/fuzz/instrument cargo build --locked --manifest-path fuzz/Cargo.toml --target-dir target
	for target in $(FUZZ_TARGETS); do \
	  mkdir -p fuzz/corpus/$$target fuzz/artifacts && \
	  target/debug/$$target $(FUZZ_CASES) $(FUZZ_FLAGS) -max_total_time=5 -artifact_prefix=fuzz/artifacts/ || exit 1; \
	done

paper: dev
	$(BIN)/python benchmarks/paper.py

bench: build
	$(BIN)/python -m pip install --quiet cmake
	$(BIN)/maturin develop --release --locked --extras bench
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/surrogates.py
	$(BIN)/python benchmarks/integration.py times adjoint

build: .venv/maturin.stamp
	$(BIN)/maturin develop --release --locked

dev: build .venv/dev.stamp

.venv/maturin.stamp:
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet "maturin>=1.9.4,<2"
	touch $@

.venv/dev.stamp: requirements-dev.txt .venv/maturin.stamp
	$(BIN)/python -m pip install --quiet -r requirements-dev.txt
	touch $@
