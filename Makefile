PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test accuracy picture chaos reference clean

demo: $(VENV)/installed-demo
	$(BIN)/wearwatch demo

test: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist worksteal

# Prints the figures in docs/accuracy.md.
accuracy: $(VENV)/installed-dev
	PYTHONPATH=tests OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/accuracy.py

# Draws docs/life.png.
picture: $(VENV)/installed-dev
	PYTHONPATH=tests OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/picture.py

# Kills the daemon and cuts its link 200 times; see docs/operations.md.
chaos: $(VENV)/installed-dev
	PYTHONPATH=tests $(BIN)/python benchmarks/chaos.py

# Writes the settings page from the settings' declaration.
reference: $(VENV)/installed-dev
	$(BIN)/python -m wearwatch.agent.config.reference > docs/settings.md

clean:
	rm -rf $(VENV) build *.egg-info .mypy_cache .pytest_cache .ruff_cache

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed-%: pyproject.toml | $(BIN)/pip
	@echo "Installing wearwatch[$*] into $(VENV)"
	$(BIN)/pip install --quiet --disable-pip-version-check --editable ".[$*]"
	@touch $@
