// Package oracle holds sources of values that are costly to measure, and
// wrappers that keep a measurement from being lost or repeated.
//
// [Func], [Command], [Slurm] and [Ask] measure cells. Where one solve gives a whole
// fibre, the last three take a [Series], and [SeriesFunc] takes the place of Func.
//
// [Retry], [Parallel] and [Journal] wrap any [tensor.Oracle], usually in that
// order from the inside out: then each batch has its own time limit and retries,
// and reaches the disk as soon as it is answered.
//
// Func, SeriesFunc and Command may be read from several goroutines at once, and so may
// Retry and Parallel around them, and a Journal around any of these, an Ask or a
// Slurm. On their own, the last two serve one caller at a time.
// No oracle keeps or modifies the cells that it is given.
package oracle
