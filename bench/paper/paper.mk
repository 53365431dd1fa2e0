# The paper's experiments; see docs/paper.md. EXPERIMENTS="ks noise" picks some.
EXPERIMENTS ?=

.PHONY: paper paper-quick

paper: backend ## Rerun the paper's experiments and redraw docs/img/paper-*.png
	$(BENCH_ENV) $(GO) run -tags '$(TAGS)' ./bench/paper -out docs/img $(EXPERIMENTS)

paper-quick: backend ## Run small forms of the paper's experiments, into out/paper
	$(BENCH_ENV) $(GO) run -tags '$(TAGS)' ./bench/paper -quick -out out/paper $(EXPERIMENTS)
