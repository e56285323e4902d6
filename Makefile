PYTHON ?= python3
BIN := .venv/bin
RUN := $(BIN)/transectkit
SITES := sample_data/sites.shp --median sample_data/median_lines.shp

.PHONY: demo test notebooks lint validate bench

demo: .venv/installed
	$(RUN) transects $(SITES) -n 10 --design str --seed 1 -o demo/layout --overwrite
	$(RUN) measure sample_data/tracks --plan demo/layout/design.gpkg --cover eelgrass -o demo/measured --overwrite
	$(RUN) estimate demo/measured/transects.csv -o demo/area --overwrite
	$(RUN) change demo/measured/transects.csv -o demo/change --overwrite

test: .venv/installed
	$(BIN)/pytest -q -n 2

notebooks: .venv/installed
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/pytest -q -n 2 --nbmake notebooks

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

validate: .venv/installed
	$(BIN)/python -m benchmarks.validation

bench: .venv/installed
	$(BIN)/pip install --quiet --editable '.[bench]'
	for benchmark in benchmarks/bench_*.py; do $(BIN)/python $$benchmark || exit 1; done

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@
