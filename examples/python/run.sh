#!/bin/sh
# Models a Python function over its grid.
# It writes to the current folder, and passes its arguments on to deli.
set -eu
here=$(cd "$(dirname "$0")" && pwd)
export here

# shellcheck disable=SC2016 # the oracle's own shell expands $here
exec deli sample --grid "$here/grid.txt" --oracle 'python3 "$here/throw.py"' \
	--tol 1e-2 --journal throw.journal -o throw.npz "$@"
