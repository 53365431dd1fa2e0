# Benchmark targets, included by the Makefile. docs/performance.md has the methods.
#
#   ROWS      rows of scaling, peers or accuracy to run; all by default
#   SEEDS     runs of each problem of accuracy, or of the row goal of peers; ARGS holds its other flags, such as -v
#   TINY=1    toy sizes, to check the set-up
#   BENCH     a pattern of benchmarks; PACKAGES says where, COUNT how often
#   SPLATT, TENEVA, PYTHON, DELI_DATA   where the peers and the data are
#   FUNCTIONS, BUDGETS   the problems of the row surrogate of peers

BENCH ?= .
PACKAGES ?= ./bench
COUNT ?= 6
BENCHTIME ?= 200ms

# These two variables hold OpenBLAS to the kernels of an older processor.
BENCH_ENV := env -u OPENBLAS_CORETYPE -u OPENBLAS_L2_SIZE
BENCH_ARGS = $(if $(TINY),-tiny) $(ROWS)

# The Python peers are installed only for a row that needs them.
PEERS_ENV := out/peers-env
PEERS_CONDA ?= $(shell command -v micromamba || command -v mamba || command -v conda)
PEERS_NEEDED = $(filter tensorly scs surrogate goal,$(or $(ROWS),scs))
PEERS_INSTALL = $(if $(PYTHON),,$(and $(PEERS_NEEDED),$(PEERS_CONDA),$(PEERS_ENV)/bin/python))

.PHONY: bench bench-compare scaling peers accuracy bench-python

bench: backend ## Run the benchmarks once
	$(BENCH_ENV) $(GO) test -tags '$(TAGS)' -p 1 -run '^$$' -bench '$(BENCH)' -benchtime $(BENCHTIME) $(PACKAGES)

bench-compare: backend ## Compare the work tree with BASE=<commit>
	$(BENCH_ENV) GO='$(GO)' TAGS='$(TAGS)' sh bench/compare.sh '$(BASE)' '$(BENCH)' $(COUNT) $(BENCHTIME) $(PACKAGES)

scaling: backend ## Fit and plot the exponents in n, r, d and the entries; measure peak memory
	$(BENCH_ENV) $(GO) run -tags '$(TAGS)' ./bench/scaling $(BENCH_ARGS)

peers: backend $(PEERS_INSTALL) ## Run TensorLy, SCS, SPLATT, dgemm, three makers of surrogates and an optimiser beside this library
	$(BENCH_ENV) PYTHON='$(or $(PYTHON),$(PEERS_INSTALL))' $(GO) run -tags '$(TAGS)' ./bench/peers $(BENCH_ARGS)

bench-python: build ## Time the Python package beside the command, on a million entries
	python=$$(scripts/find-python numpy pandas xarray) && \
		$(BENCH_ENV) DELI='$(CURDIR)/bin/deli' "$$python" python/overhead.py $(if $(TINY),--entries 20000 --runs 1) $(ARGS)

# The runs fill the cores, so OpenBLAS keeps to one thread in each.
accuracy: backend ## Score the fit and its verdict over many problems; BASE=<commit> compares
	$(BENCH_ENV) OPENBLAS_NUM_THREADS=1 GO='$(GO)' $(GO) run -tags '$(TAGS)' ./bench/accuracy \
		$(if $(SEEDS),-seeds $(SEEDS)) $(if $(BASE),-base '$(BASE)') $(ARGS) $(ROWS)

$(PEERS_ENV)/bin/python:
	$(PEERS_CONDA) create -y -p $(abspath $(PEERS_ENV)) --override-channels -c conda-forge tensorly cvxpy scs scikit-learn opt_einsum
