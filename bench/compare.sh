#!/bin/sh
# Compares the benchmarks of a commit with those of the work tree. The two take
# turns, so that a change in the machine's speed falls on both alike.
set -eu

if [ $# -lt 5 ] || ! base=$(git rev-parse --quiet --verify "$1^{commit}"); then
	echo "'${1-}' is not a commit; run: make bench-compare BASE=<commit>" >&2
	exit 2
fi
pattern=$2 count=$3 benchtime=$4
shift 4
: "${GO:=go}" "${TAGS:=}"

root=$(pwd)
results=$root/out/compare
temp=$(mktemp -d)
trap 'rm -rf "$temp"' EXIT
trap 'exit 130' INT TERM

mkdir -p "$results" "$temp/tree"
git archive "$base" | tar -x -C "$temp/tree"
GOBIN=$temp "$GO" install golang.org/x/perf/cmd/benchstat@v0.0.0-20260929162123-406019bb8b68
: >"$results/base.txt"
: >"$results/new.txt"

# measure NAME TREE PACKAGE... adds one round to NAME's results.
measure() {
	name=$1 tree=$2
	shift 2
	if ! "$GO" test -C "$tree" -tags "$TAGS" -p 1 -vet off -run '^$' -bench "$pattern" -benchtime "$benchtime" "$@" >>"$results/$name.txt"; then
		tail -n 20 "$results/$name.txt" >&2
		echo "the benchmarks of the $name tree failed" >&2
		exit 1
	fi
}

for round in $(seq "$count"); do
	echo "round $round of $count" >&2
	measure base "$temp/tree" "$@"
	measure new "$root" "$@"
done
"$temp/benchstat" "base=$results/base.txt" "new=$results/new.txt"
