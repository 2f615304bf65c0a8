# Each target sets up all that it needs, in $(VENV).

PYTHON ?= python3
VENV ?= .venv
# Many tests wait for real timers, so even two cores keep four processes busy.
PYTEST_ARGS ?= -n 4 --dist loadfile
BIN = $(VENV)/bin

# Linux on aarch64 has no wheel with libyang inside. There, CESNET's binding is compiled against
# the system's libyang, and each of its releases fits one major version.
ifeq ($(shell uname -sm),Linux aarch64)
BINDING = $$(sh .ci/libyang-binding)
endif

.PHONY: demo ovs-demo test soak mutants bench lint

demo: $(VENV)/has-agent
	@$(BIN)/gmplsd demo

# As root, with Debian's openvswitch-switch, iproute2, iputils-ping and ethtool.
ovs-demo: $(VENV)/has-agent
	@$(BIN)/python -m examples.ovs.demo

test: $(VENV)/has-test
	$(BIN)/pytest $(PYTEST_ARGS)

soak: $(VENV)/has-test
	$(BIN)/python -m tests.soak --seeds 1000

mutants: $(VENV)/has-test
	$(BIN)/python -m tests.soak.mutants

# On Linux, with Debian's netconfd, openssh-server and g++. Other work on the machine spoils the figures.
bench: $(VENV)/has-test
	$(BIN)/python -m benchmarks.management
	$(BIN)/python -m benchmarks.restconf
	$(BIN)/python -m benchmarks.control
	$(BIN)/pip install --quiet --disable-pip-version-check --no-deps flexnetsim
	$(BIN)/python -m benchmarks.study

lint: $(VENV)/has-lint $(VENV)/has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("gmplsd needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-agent: pyproject.toml | $(BIN)/pip
	binding=$(BINDING) && $(BIN)/pip install --quiet --disable-pip-version-check -e . $$binding
	@touch $@

$(VENV)/has-test $(VENV)/has-lint: $(VENV)/has-%: $(VENV)/has-agent
	$(BIN)/pip install --quiet --disable-pip-version-check -e '.[$*]'
	@touch $@
