PYTHON ?= python3
BIN := .venv/bin

.PHONY: papers test lab docs

papers: .venv/installed
	$(BIN)/tavc check

test: .venv/installed-test
	OMP_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist worksteal

lab: .venv/installed-lab
	$(BIN)/jupyter lab notebooks

docs: .venv/installed-docs
	rm -rf build/site build/doctrees docs/api
	$(BIN)/sphinx-build -q --fail-on-warning -c docs/site -d build/doctrees . build/site
	@echo "Open build/site/index.html"

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
