PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test accuracy chaos fleet reference clean

demo: $(VENV)/installed-demo
	$(BIN)/wearwatch demo

test: $(VENV)/installed-dev $(VENV)/node_modules
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist worksteal

# Prints the figures in docs/accuracy.md.
accuracy: $(VENV)/installed-dev
	PYTHONPATH=tests OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/accuracy.py

# Kills the daemon and cuts its link 200 times; see docs/operations.md.
chaos: $(VENV)/installed-dev
	PYTHONPATH=tests $(BIN)/python benchmarks/chaos.py

# Restarts a broker under 1,000 agents, and counts an asset's bytes; see docs/centre.md.
fleet: $(VENV)/installed-dev
	PYTHONPATH=tests $(BIN)/python benchmarks/fleet.py

# Writes the settings page and the messages' schemas from their declarations.
reference: $(VENV)/installed-dev
	$(BIN)/python -m wearwatch.agent.config.reference > docs/settings.md
	$(BIN)/python -m wearwatch.agent.schemas docs/schemas

clean:
	rm -rf $(VENV) build *.egg-info .mypy_cache .pytest_cache .ruff_cache

# Eclipse Tahu's decoder, which the Sparkplug tests hold our payloads to. They skip without npm.
$(VENV)/node_modules: | $(BIN)/pip
	if command -v npm >/dev/null; then npm install --silent --no-save --prefix $(VENV) sparkplug-payload@1.0.3; fi

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed-%: pyproject.toml | $(BIN)/pip
	@echo "Installing wearwatch[$*] into $(VENV)"
	$(BIN)/pip install --quiet --disable-pip-version-check --editable ".[$*]"
	@touch $@
