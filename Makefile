PYTHON ?= python3
BIN := .venv/bin
SYNC := UV_PROJECT_ENVIRONMENT=.venv $(BIN)/uv sync --python $(BIN)/python --frozen --inexact --all-extras --compile-bytecode --no-dev

.PHONY: reproduce test lab bench refresh clean

reproduce: .venv/ready
	$(BIN)/railmodels reproduce --out build

test: .venv/ready-to-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest --nbval --doctest-modules notebooks tests railmodels -n 2 --dist loadscope

lab: .venv/ready
	$(BIN)/jupyter-lab --LabApp.default_url=/lab/tree/notebooks/00_start_here.ipynb

bench: .venv/ready-to-test
	$(SYNC) --group bench
	$(BIN)/python tests/benchmarks/main.py $(ONLY)

refresh: .venv/ready
	$(BIN)/railmodels refresh --defaults $(ONLY)

clean:
	rm -rf build results

.venv/ready: pyproject.toml uv.lock | $(BIN)/uv
	$(SYNC)
	touch $@

.venv/ready-to-test: .venv/ready
	$(SYNC:--no-dev=)
	touch $@

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=...")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet uv==$$(sed -n '/^name = "uv"$$/{n;s/[^0-9.]//g;p;}' uv.lock)
