# make lab | site | test | notebooks | lint | bench | pins. See docs/development.md.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
JOBS ?= auto

# The kernel named python3 is then this environment's, even if the user has another of that name.
export JUPYTER_PREFER_ENV_PATH := 1

.PHONY: lab site test notebooks screens lint bench pins

lab: $(VENV)/.for-lab
	$(BIN)/python -m qtlib lab . $(OPTIONS)

site: $(VENV)/.for-site
	$(BIN)/python -m qtlib site site $(OPTIONS)

# nbval needs all cells of a notebook on one worker, and in order, hence loadscope.
test: $(VENV)/.for-test
	$(BIN)/python -m pytest --nbval --numprocesses $(JOBS) --dist loadscope --no-loadscope-reorder $(OPTIONS)

notebooks: $(VENV)/.for-test
	$(BIN)/python -m tools.refresh $(ONLY)

screens: $(VENV)/.for-test
	$(BIN)/python -m tools.lectures.screens $(ONLY) $(OPTIONS)

lint: $(VENV)/.for-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/.for-bench
	$(BIN)/python -m tests.benchmarks $(OPTIONS)

# Without OPTIONS=--upgrade, every pin that can stay does.
COMPILE = $(BIN)/uv pip compile pyproject.toml --quiet --universal --python-version 3.11 --no-annotate \
	--custom-compile-command "make pins"
pins: | $(BIN)/python
	$(BIN)/python -m pip install --quiet uv
	$(COMPILE) --all-extras --output-file pins.txt $(OPTIONS)
	$(COMPILE) --constraint pins.txt --output-file binder/requirements.txt

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "The course needs Python 3.11 or later. Name one: make $(MAKECMDGOALS) PYTHON=python3.12"; exit 1; }
	$(PYTHON) -m venv $(VENV) || { rm -f $@; exit 1; }

# Each of these empty files records that a set of packages is installed. Students get no nbgrader.
$(VENV)/.for-site: EXTRAS := [site]
$(VENV)/.for-test: EXTRAS := [test,instructor,site]
$(VENV)/.for-bench: EXTRAS := [test,instructor,site,bench]
$(VENV)/.for-lab $(VENV)/.for-site $(VENV)/.for-test $(VENV)/.for-bench: pins.txt pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --disable-pip-version-check --quiet --constraint pins.txt --editable ".$(EXTRAS)"
	touch $@
