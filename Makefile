PYTHON ?= python3
BIN := .venv/bin
VERSION := $(shell sed -n 's/^__version__ = "\(.*\)"/\1/p' pixelnode/__init__.py)
INVENTORY ?= deploy/my-stage/inventory.yml

SUDO := $(if $(filter 0,$(shell id -u)),,sudo)
PLAYBOOK := PYTHONWARNINGS=ignore ANSIBLE_CONFIG=deploy/ansible.cfg $(BIN)/ansible-playbook
# Ansible refuses the locale that ssh often brings to a Pi, and root should leave no files in the clone.
ON_THIS_PI := $(SUDO) env LC_ALL=C.UTF-8 PYTHONDONTWRITEBYTECODE=1 $(PLAYBOOK) --inventory deploy/this-pi.yml
# The value of an option that was given to make itself, and not just left in the environment.
given = $(if $(filter command line,$(origin $(1))),$($(1)))

.PHONY: demo install uninstall deploy wheel quick test lint bench soak

demo: .venv/demo-ready
	$(BIN)/pixelnode demo $(ARGS)

install: wheel
	@$(ON_THIS_PI) deploy/site.yml -e pixelnode_wheel=../dist/pixelnode-$(VERSION)-py3-none-any.whl \
		$(if $(call given,ADDRESS),-e pixelnode_address='$(ADDRESS)') $(ARGS)
	@$(SUDO) sh -c '! test -e /etc/pixelnode/token || echo "The page asks for this token: $$(cat /etc/pixelnode/token)"'

uninstall: .venv/ansible-ready
	@$(ON_THIS_PI) deploy/uninstall.yml $(ARGS)

deploy: wheel .venv/demo-ready
	@test -e '$(INVENTORY)' || { echo 'There is no $(INVENTORY). Run `cp -r deploy/example deploy/my-stage`' \
		'and put your Pis into its inventory.yml, or name another with INVENTORY=FILE.' >&2; exit 2; }
	@$(PLAYBOOK) --inventory '$(INVENTORY)' deploy/site.yml $(if $(call given,LIMIT),--limit '$(LIMIT)') \
		$(if $(call given,EDITED),-e pixelnode_if_edited='$(EDITED)') \
		$(if $(call given,REBOOT),-e pixelnode_allow_reboot='$(REBOOT)') $(ARGS)

# The same sources give the same bytes, so that a second install changes nothing. It needs no internet.
wheel: .venv/ansible-ready
	$(BIN)/python -m hatchling build --target wheel --directory dist

quick: .venv/dev-ready
	$(BIN)/pytest --quick --numprocesses 2 $(ARGS)

test: .venv/dev-ready
	$(BIN)/pytest --numprocesses 2 --dist loadgroup $(ARGS)

lint: .venv/dev-ready node_modules/ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	node_modules/.bin/eslint pixelnode eslint.config.js
	node_modules/.bin/tsc --project jsconfig.json

bench: .venv/dev-ready
	$(BIN)/python -m tests.bench $(ARGS)

soak: .venv/dev-ready
	$(BIN)/python -m tests.soak $(ARGS)

node_modules/ready: package.json
	npm install --no-package-lock --no-audit --no-fund --loglevel=error
	touch $@

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/demo-ready: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/ansible-ready: | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check 'ansible-core>=2.19' 'hatchling>=1.24'
	touch $@

.venv/dev-ready: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ .venv/demo-ready .venv/ansible-ready
