PYTHON ?= python3
BIN := .venv/bin

.PHONY: papers test lab docs

papers: .venv/installed
	$(BIN)/tavc check

test: .venv/installed-test
	OMP_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist worksteal

# Jupyter serves the whole checkout, so that the notebooks' links reach the manual.
lab: .venv/installed-lab
	$(BIN)/jupyter lab --ServerApp.root_dir=. --LabApp.app_settings_dir=notebooks/.lab \
		--LabApp.default_url=/lab/tree/notebooks/README.md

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
