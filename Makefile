# make demo and make test are the way in; make help lists the rest.

GO ?= go
VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo devel)

# The native back end is used wherever its package builds.
NATIVE := $(shell [ "$$($(GO) env CGO_ENABLED)" = 1 ] && $(GO) build ./cgo >/dev/null 2>&1 && echo yes)
TAGS ?= $(if $(NATIVE),,gonum)
# The race detector needs a C compiler.
RACE := $(if $(filter 1,$(shell $(GO) env CGO_ENABLED)),-race)

.DEFAULT_GOAL := build
.PHONY: help backend build install demo test test-python fuzz record lint deps dist wheel install-test image image-test

help: ## List the targets
	@sed -n 's/^\([a-z-]*\):.*## /\1\t/p' $(MAKEFILE_LIST) | expand -t 16

backend:
ifeq ($(NATIVE),)
	@echo "OpenBLAS or a C compiler was not found, or cgo is off, so this uses pure Go. For the faster native back end, run: make deps" >&2
	@[ -z "$(REQUIRE_NATIVE)" ] || { echo "REQUIRE_NATIVE is set" >&2; $(GO) build ./cgo; exit 1; }
endif

build: backend ## Build bin/deli
	$(GO) build -tags '$(TAGS)' -trimpath -o bin/ ./cmd/deli

install: backend ## Install deli in Go's bin folder
	$(GO) install -tags '$(TAGS)' -trimpath ./cmd/deli

demo: build ## Recover a planted tensor of 10⁸ cells
	@$(GO) run -tags '$(TAGS)' -trimpath ./examples/demo

# The examples run whole programs, so once is enough for them.
LIBRARY = $(shell $(GO) list ./... | grep -v /examples)
# These run many whole fits, which take minutes without assembly or under the race detector.
WHOLE = $(shell $(GO) list ./deli ./cmd/deli)
LONG = TestSample(Property|HardTensors|SmoothFunctions|Replays)|TestPlanOf(A|Many)Smooth|TestASeriesKeeps|TestAGoal|TestAnySmallSeries|TestWalkThroughsRun|TestOnlyAnOrderedMode|FitsNoComponentsToNoise
# The benchmarks and the checks of the tree are slow under the race detector, and ship in no program.
TOOLS = $(shell $(GO) list ./bench/... ./internal/guard)
CONCURRENT = Thread|Cores|Panic|Interrupt|Cancel|AtOnce|Workers

test: backend test-python ## Test both back ends, one with the race detector, and the Python package
	$(GO) test -tags '$(TAGS)' -timeout 30m ./...
	@echo "In pure Go, without assembly:"
	@$(GO) test -tags gonum,noasm -short $(filter-out $(WHOLE),$(LIBRARY))
	@echo "Whole jobs in pure Go:"
	@$(GO) test -tags gonum -short -skip '$(LONG)' $(WHOLE)
ifeq ($(RACE),)
	@echo "Skipped the race detector, which needs cgo and a C compiler."
else
	@echo "With the race detector:"
	@$(GO) test -tags '$(TAGS)' $(RACE) -short $(filter-out $(WHOLE) $(TOOLS),$(LIBRARY))
	@$(GO) test -tags '$(TAGS)' $(RACE) -short -run '$(CONCURRENT)' $(WHOLE)
endif

test-python: build ## Test the Python package, where there is a Python with NumPy and pytest
	@if python=$$(scripts/find-python numpy pytest); then DELI='$(CURDIR)/bin/deli' "$$python" -m pytest -q python; \
	else echo "Skipped the tests of the Python package."; [ -z "$(REQUIRE_PYTHON)" ]; fi

FUZZTIME ?= 5m
fuzz: ## Fuzz each parser for FUZZTIME
	set -e; for package in $$($(GO) list ./tensorio/... ./oracle/... ./internal/...); do \
		for target in $$($(GO) test -tags '$(TAGS)' -list '^Fuzz' $$package | grep '^Fuzz'); do \
			$(GO) test -tags '$(TAGS)' -run '^$$' -fuzz "^$$target$$" -fuzztime $(FUZZTIME) $$package; \
		done; \
	done

record: ## Add new exported names, codes, flags and JSON fields to their records
	DELI_RECORD=1 $(GO) test -tags '$(TAGS)' -run Record ./internal/guard ./cmd/deli

lint: ## Check formatting, vet each build, and run the linters
	scripts/lint

deps: ## Install OpenBLAS and LAPACKE with apt, dnf or Homebrew
	scripts/deps

dist: ## Write pure-Go archives for each system, and one of the source, to dist/
	GO='$(GO)' scripts/dist '$(VERSION)'

wheel: ## Write this machine's Python wheel to dist/; TARGETS=all or TARGETS=darwin/arm64 for others
	python=$$(scripts/find-python) && GO='$(GO)' "$$python" python/wheels.py dist $(TARGETS)

install-test: ## Run the main job from a git URL, the archives, pip and another module
	scripts/install-test

image: ## Build the Docker image
	docker build -t deli .

image-test: ## Build the images with buildah, and run the main job in them
	scripts/image-test

-include bench/bench.mk bench/paper/paper.mk
