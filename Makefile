PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
BUILD_INPUTS := pyproject.toml setup.py $(shell find formats socpcli -name '*.pyx' -o -name '*.px[di]')

.PHONY: demo test lint clean

demo: $(VENV)/installed
	$(BIN)/socp solve samples/portfolio.cbf

test: $(VENV)/installed $(VENV)/tools
	$(BIN)/python -m pytest -q -n auto

lint: $(VENV)/installed $(VENV)/tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/cython-lint $(filter %.pyx %.pxd %.pxi,$(BUILD_INPUTS))
	$(BIN)/mypy

clean:
	rm -rf $(VENV) build dist *.egg-info
	find formats socpcli -name '*.so' -delete

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: $(BUILD_INPUTS) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	$(BIN)/python -m compileall -q formats socpcli
	touch $@

# Only the extras' requirements: installing the extras themselves would compile the kernels again.
$(VENV)/tools: pyproject.toml | $(BIN)/python
	$(BIN)/python -c "import tomllib; print(*sum(tomllib.load(open('pyproject.toml', 'rb'))['project']['optional-dependencies'].values(), []), sep='\n')" | grep -v '^socpcli' > $@.txt
	$(BIN)/python -m pip install --quiet --requirement $@.txt
	touch $@
