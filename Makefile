PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c .ci/constraints.txt

.PHONY: demo live-demo fleet-demo test campaign histories lint bench reference-disc arm-check jsbsim-check power-cuts wheel clean

demo: $(VENV)/.product
	$(BIN)/lumon demo

live-demo: $(VENV)/.product
	$(BIN)/lumon demo --live

fleet-demo: $(VENV)/.fleet
	$(BIN)/lumon fleet demo

test: $(VENV)/.tools
	$(BIN)/python -m pytest -n 2 --dist loadfile --no-loadscope-reorder

campaign: $(VENV)/.tools
	$(BIN)/python -m pytest --long -s -m campaign

histories: $(VENV)/.tools
	$(BIN)/python -m pytest --long -n 2 -rP tests/accounting/test_histories.py

lint: $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.tools $(VENV)/py-fatigue/.done
	$(INSTALL) -e '.[bench]'
	PY_FATIGUE_PYTHON=$(VENV)/py-fatigue/bin/python $(BIN)/python -m tests.benchmarks.peers

reference-disc: $(VENV)/.tools
	$(BIN)/python -m tests.benchmarks.reference_disc build/reference-disc

arm-check: $(VENV)/.tools
	$(BIN)/python -m tests.arm.check build/arm

jsbsim-check: $(VENV)/.tools
	$(INSTALL) jsbsim
	$(BIN)/python -m tests.benchmarks.jsbsim_sortie

power-cuts: $(VENV)/.tools
	$(BIN)/python -m tests.onboard.test_power_cuts 100000

wheel: $(VENV)/.tools
	$(BIN)/python -m build --no-isolation

clean:
	rm -rf $(VENV) dist

$(VENV)/.product: pyproject.toml .ci/constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) -e .
	touch $@

$(VENV)/.fleet: $(VENV)/.product
	$(INSTALL) -e '.[fleet]'
	touch $@

$(VENV)/.tools: $(VENV)/.product
	$(INSTALL) -e '.[test,lint]'
	touch $@

# It needs an older numba.
$(VENV)/py-fatigue/.done:
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet --disable-pip-version-check py-fatigue==2.1.1
	touch $@
