PYTHON ?= python3
CHAPTERS ?=
LAB_OPTIONS ?=
PORT ?= 8000
UPGRADE ?=

BIN := .venv/bin
PIP := $(BIN)/pip install --disable-pip-version-check --constraint requirements.txt
UV := $(BIN)/uv pip install --python $(BIN)/python
PYTEST := $(BIN)/pytest --numprocesses auto --maxprocesses 4
PYTHONS := 3.11.0 3.12 3.13 3.14
PLATFORMS := x86_64-manylinux_2_28 aarch64-manylinux_2_28 aarch64-apple-darwin x86_64-pc-windows-msvc

# Any backend but the kernel's own would leave the figures out of the notebooks.
unexport MPLBACKEND
# Set-up compiles no module, so Python must be free to keep those that it compiles on first use.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: book html serve lab refresh test check lint unit notebooks rounding requirements
.NOTPARALLEL:

# Execute every chapter and build the book into _build/html.
book: .venv/.has-book
	rm -rf _build/html _build/notebooks
	$(BIN)/lenslib book -o _build

# Build the book from the stored outputs.
html: .venv/.has-book
	rm -rf _build/html
	$(BIN)/lenslib book --stored -o _build

# Serve the book to this machine alone, so that its chapters can run in the browser.
serve: .venv/.has-book
	test -e _build/html/lite || $(MAKE) html
	$(BIN)/python -m http.server $(PORT) --bind 127.0.0.1 --directory _build/html

# Open the chapters in JupyterLab. JUPYTER_PATH puts this environment's kernel before any other.
# Autosave is off: it would rewrite the metadata of a chapter that was only opened.
lab: .venv/.has-lab
	JUPYTER_PATH=.venv/share/jupyter $(BIN)/jupyter-lab book/tour.ipynb --allow-root \
		--ServerApp.root_dir=. --LabApp.app_settings_dir=.lab $(LAB_OPTIONS)

# Rewrite the stored outputs and book/figures, of all chapters or of CHAPTERS="model pdd".
refresh: .venv/.has-book
	$(BIN)/python scripts/refresh.py $(CHAPTERS)

test: lint unit notebooks

# For everyday work: all but the tests that start a kernel, a browser or Sphinx.
check: lint
	$(PYTEST) --dist loadfile -m "not toolchain"

lint: .venv/.has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-logo
	$(BIN)/mypy

unit: .venv/.has-test
	$(PYTEST) --dist loadfile

# Execute the chapters and compare with the stored outputs. loadscope gives each one kernel.
notebooks: .venv/.has-test
	$(PYTEST) --dist loadscope --nbval-cell-timeout 600 \
		--nbval $(or $(CHAPTERS:%=book/%.ipynb),book/)

# The same, with every channel changed by one part in 1e13, as another CPU's rounding would.
rounding: .venv/.has-test
	$(BIN)/python scripts/check_outputs.py --perturb $(CHAPTERS)

# Resolve pyproject.toml anew, keeping the pins that still fit unless UPGRADE=1.
# Then check that no promised Python or platform would need a compiler.
requirements: | $(BIN)/uv
	$(BIN)/uv pip compile pyproject.toml --extra test --extra lab --group setup --universal \
		--python-version 3.11 --no-annotate --custom-compile-command "make requirements" \
		--quiet --output-file requirements.txt $(if $(UPGRADE),--upgrade)
	for python in $(PYTHONS); do for platform in $(PLATFORMS); do \
		$(UV) --dry-run --quiet --reinstall --only-binary :all: -r requirements.txt \
			--python-version $$python --python-platform $$platform || exit; \
	done; done

# Install lenslib with one extra, at the pinned versions. uv is several times quicker, but it does
# not read pip's settings, so pip does the work where those name an index, or where uv fails.
.venv/.has-%: requirements.txt pyproject.toml | $(BIN)/uv
	{ ! $(BIN)/pip config list | grep -q '[.]index-url' \
		&& $(UV) --constraint requirements.txt --build-constraint requirements.txt -e ".[$*]"; } \
		|| $(PIP) --no-compile -e ".[$*]"
	touch $@

$(BIN)/uv: | $(BIN)/pip
	$(PIP) --quiet uv

$(BIN)/pip:
ifeq ($(shell ls -A .venv 2>/dev/null),)
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' \
		|| { echo "lenslib needs Python 3.11 or later: make PYTHON=python3.11" >&2; exit 1; }
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info >= (3, 15))' \
		|| echo "Some pins have no wheels after Python 3.14, so pip will try to compile them." >&2
	$(PYTHON) -m venv .venv
else
# An environment without pip, as uv makes them. Running venv over it would mix two Pythons.
	@$(BIN)/python -c 'import sys; sys.exit(sys.version_info < (3, 11))' \
		|| { echo "$(BIN)/python is not a working Python 3.11 or later;" \
			"move .venv away, and make will create a new one" >&2; exit 1; }
	@$(BIN)/python -m ensurepip --default-pip \
		|| { echo ".venv has no pip, and its Python cannot add it;" \
			"run 'uv pip install pip', or move .venv away" >&2; exit 1; }
endif
