PYTHON ?= python3
CHAPTERS ?=

BIN := .venv/bin
READY := .venv/.installed

# Any backend but the kernel's own would leave the figures out of the notebooks.
unexport MPLBACKEND

.PHONY: book html refresh test lint unit notebooks rounding
.NOTPARALLEL:

# Execute every chapter and build the book into _build/html.
book: $(READY)
	rm -rf _build/html _build/notebooks
	$(BIN)/lenslib book -o _build

# Build the book from the stored outputs.
html: $(READY)
	rm -rf _build/html
	$(BIN)/lenslib book --stored -o _build

# Rewrite the stored outputs and book/figures, of all chapters or of CHAPTERS="model pdd".
refresh: $(READY)
	$(BIN)/python scripts/refresh.py $(CHAPTERS)

test: lint unit notebooks

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

unit: $(READY)
	$(BIN)/pytest

# Execute the chapters and compare with the stored outputs.
notebooks: $(READY)
	$(BIN)/python scripts/check_outputs.py $(CHAPTERS)

# The same, with every channel changed by one part in 1e13, as another CPU's rounding would.
rounding: $(READY)
	$(BIN)/python scripts/check_outputs.py --perturb $(CHAPTERS)

$(READY): requirements.txt pyproject.toml
	@test -x $(BIN)/pip || $(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' \
		|| { echo "lenslib needs Python 3.11 or later: make PYTHON=python3.11" >&2; exit 1; }
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --disable-pip-version-check -r requirements.txt
	$(BIN)/pip install --disable-pip-version-check -q --no-deps --no-build-isolation -e .
	touch $@
