PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test lint docs bench oldest

demo: $(VENV)/.has-package
	$(BIN)/python pipelines/demo.py
	$(BIN)/popsize run pipelines/synthetic_register.toml
	$(BIN)/popsize run pipelines/annual.toml

test: $(VENV)/.has-test
	$(BIN)/pytest -q -n auto --maxprocesses 4

lint: $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/.has-docs
	$(BIN)/sphinx-build -q -E -W --keep-going docs build/docs

bench: $(VENV)/.has-bench
	$(BIN)/python -m benchmarks $(ARGS)

# The tests again, with every dependency at the lower bound that pyproject.toml gives it.
oldest:
	$(PYTHON) -m venv --clear $(VENV)-oldest
	$(PYTHON) -c "import tomllib; print(*tomllib.load(open('pyproject.toml', 'rb'))['project']['dependencies'], sep='\n')" \
		| sed 's/>=/==/' > $(VENV)-oldest/pins.txt
	$(VENV)-oldest/bin/pip install -q -r $(VENV)-oldest/pins.txt -e ".[test]"
	$(VENV)-oldest/bin/pytest -q -n auto --maxprocesses 4

$(VENV)/.has-package: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install -q --disable-pip-version-check -e .
	@touch $@

$(VENV)/.has-%: $(VENV)/.has-package
	$(BIN)/pip install -q --disable-pip-version-check -e ".[$*]"
	@touch $@
