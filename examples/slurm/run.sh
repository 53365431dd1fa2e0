#!/bin/sh
# Runs the heat solver on a Slurm cluster, eight tasks a round. Start it on a
# login node, in a folder that the compute nodes share; it writes there.
# Its arguments go on to deli, as in: run.sh --sbatch=--partition=short
set -eu
heat=$(cd "$(dirname "$0")/../heat" && pwd)
go build -C "$heat" -buildvcs=false -o "$PWD/heat-solver" .

exec deli sample --grid "$heat/grid.txt" --series time --oracle ./heat-solver \
	--slurm --workers 8 --timeout 5m --sbatch=--cpus-per-task=1 \
	--budget 200 --tol 1e-2 --journal heat.journal -o heat.npz "$@"
