#!/bin/sh
# Spreads the heat solver over all cores with GNU parallel; its --sshlogin would
# add other machines. --pipe -N gives each job 10 solves, --keep-order keeps the
# values in step with them, and --halt makes one failed job fail the batch.
# It writes to the current folder, and passes its arguments on to deli.
set -eu
heat=$(cd "$(dirname "$0")/../heat" && pwd)
go build -C "$heat" -buildvcs=false -o "$PWD/heat-solver" .

exec deli sample --grid "$heat/grid.txt" --series time \
	--oracle 'parallel --pipe -N 10 --keep-order --halt now,fail=1 ./heat-solver' \
	--budget 200 --tol 1e-2 --journal heat.journal -o heat.npz "$@"
