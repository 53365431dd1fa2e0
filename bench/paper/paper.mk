# The paper's experiments; see docs/paper.md. EXPERIMENTS="ks noise" picks some.
EXPERIMENTS ?=

.PHONY: paper paper-quick

paper: ## Rerun the paper's experiments and redraw docs/img/paper-*.png
	go run ./bench/paper -out docs/img $(EXPERIMENTS)

paper-quick: ## Run small forms of the paper's experiments, into out/paper
	go run ./bench/paper -quick -out out/paper $(EXPERIMENTS)
