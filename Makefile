PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test accuracy reference clean

demo: $(VENV)/installed-demo
	$(BIN)/wearwatch demo

test: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest

# Prints the figures in docs/accuracy.md.
accuracy: $(VENV)/installed-dev
	$(BIN)/python benchmarks/accuracy.py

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
