PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test long-test install-test device-test wheels bench accuracy remaining-life picture chaos fleet reference clean

demo: $(VENV)/installed-demo
	$(BIN)/wearwatch demo

# Tests start hundreds of processes, which should not each compile the source. With one worker
# more than two cores, one can wait on a daemon while the others work.
PYTEST = $(BIN)/python -m compileall -q agent drivers models && \
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 3 --dist worksteal

test: $(VENV)/installed-dev $(VENV)/node_modules/aedes
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(PYTEST)

# The tests that would take `make test` past five minutes, and the manual's examples.
long-test: $(VENV)/installed-dev $(VENV)/node_modules/aedes
	$(PYTEST) -m "long or manual"

# Installs in every documented way, from the package index. CI runs it after `make test`.
install-test: $(VENV)/installed-dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -m install tests/install

# Boots Debian in QEMU, and runs the installed service there. It is not in CI.
device-test: $(VENV)/installed-dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -m device --verbose tests/device

# A folder that installs with no network: for this machine, or for the one that MACHINE and
# FOR_PYTHON describe, such as aarch64 and 3.11.
WHEELS ?= wheels
FOREIGN = --only-binary :all: --python-version $(or $(FOR_PYTHON),3.11) \
	$(foreach it,2014 _2_27 _2_28 _2_31 _2_34,--platform manylinux$(it)_$(MACHINE))
wheels:
	rm -rf build "$(WHEELS)"/wearwatch-*.whl
	$(PYTHON) -m pip wheel --quiet --no-deps --wheel-dir "$(WHEELS)" .
	$(PYTHON) -m pip download --quiet --dest "$(WHEELS)" $(if $(MACHINE),$(FOREIGN)) \
		"$$(ls "$(WHEELS)"/wearwatch-*.whl)$(if $(EXTRAS),[$(EXTRAS)])"
	cp -R systemd "$(WHEELS)"
	rm -rf build

# Measures speed, memory and disk, or only what is named in ONLY. The peers get their own venv.
bench:
	$(MAKE) VENV=.venv-bench .venv-bench/installed-dev
	.venv-bench/bin/pip install --quiet --disable-pip-version-check progpy tsfel
	.venv-bench/bin/python -m compileall -q agent drivers models
	PYTHONPATH=tests:benchmarks OPENBLAS_NUM_THREADS=1 .venv-bench/bin/python -m speed $(ONLY)

# Prints the figures in docs/reference/accuracy.md.
accuracy: $(VENV)/installed-dev
	PYTHONPATH=tests OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/field.py
	PYTHONPATH=tests OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/points.py
	PYTHONPATH=tests OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/rotating.py
	PYTHONPATH=tests OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/accuracy.py
	PYTHONPATH=tests OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/process.py
	PYTHONPATH=tests OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/plants.py
	PYTHONPATH=tests OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/seasons.py --climates
	PYTHONPATH=tests OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/doubts.py
	PYTHONPATH=tests OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/odd_ones.py

# Holds remaining life and false alarms to their targets, on units left out of training.
remaining-life: $(VENV)/installed-dev
	PYTHONPATH=tests OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/remaining_life.py
	PYTHONPATH=tests OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/seasons.py

# Draws the pictures in docs/pictures/.
picture: $(VENV)/installed-dev
	PYTHONPATH=tests OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/picture.py

# Kills the daemon and cuts its link 2,000 times.
chaos: $(VENV)/installed-dev
	PYTHONPATH=tests $(BIN)/python benchmarks/chaos.py

# Restarts a broker under 1,000 agents, and counts an asset's bytes. Then loads the historian,
# through a default broker with a long history, and with many alarms; and times its pages.
fleet: $(VENV)/installed-dev
	PYTHONPATH=tests $(BIN)/python benchmarks/fleet.py
	PYTHONPATH=tests OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/backlogs.py
	PYTHONPATH=tests OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/historian.py
	PYTHONPATH=tests OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/alarms.py
	PYTHONPATH=tests OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/long_history.py

# Writes the settings page and the messages' schemas from their declarations.
reference: $(VENV)/installed-dev
	$(BIN)/python -m wearwatch.agent.config.reference > docs/reference/settings.md
	$(BIN)/python -m wearwatch.agent.messages.schemas docs/schemas

clean:
	rm -rf $(VENV) .venv-bench wheels build *.egg-info .mypy_cache .pytest_cache .ruff_cache

# Eclipse Tahu's decoder, which the Sparkplug tests hold our payloads to, and a second broker.
# Their tests skip without npm.
$(VENV)/node_modules/aedes: | $(BIN)/pip
	if command -v npm >/dev/null; then npm install --silent --no-save --prefix $(VENV) sparkplug-payload@1.0.3 aedes@0.51.3; fi

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed-%: pyproject.toml | $(BIN)/pip
	@echo "Installing wearwatch[$*] into $(VENV)"
	$(BIN)/pip install --quiet --disable-pip-version-check --editable ".[$*]"
	@touch $@
