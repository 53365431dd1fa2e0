#!/bin/sh
# Models the heat solver over its whole grid from a small share of the solves.
# It writes to the current folder, and passes its arguments on to deli.
set -eu
here=$(cd "$(dirname "$0")" && pwd)
go build -C "$here" -buildvcs=false -o "$PWD/heat-solver" .

exec deli sample --grid "$here/grid.txt" --oracle ./heat-solver --workers 2 \
	--tol 1e-2 --journal heat.journal -o heat.npz "$@"
