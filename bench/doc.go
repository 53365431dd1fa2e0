// Package bench holds the benchmarks of whole jobs, and exports nothing.
//
// The commands below it measure the scaling laws (scaling), compare with other
// tools (peers) and repeat the paper's experiments (paper).
// docs/performance.md has the methods and the figures.
package bench
