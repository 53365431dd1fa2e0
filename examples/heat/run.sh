#!/bin/sh
# Makes a surrogate of the heat solver from at most 200 solves; docs/heat.md walks through it.
# It writes to the current folder, and passes its arguments on to deli.
set -eu
here=$(cd "$(dirname "$0")" && pwd)
go build -C "$here" -buildvcs=false -o "$PWD/heat-solver" .

exec deli sample --grid "$here/grid.txt" --series time --oracle ./heat-solver --workers 2 \
	--budget 200 --tol 1e-2 --journal heat.journal -o heat.npz "$@"
