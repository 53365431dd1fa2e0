package main

import (
	"fmt"

	"github.com/tensordeli/tensordeli/bench/internal/harness"
	"github.com/tensordeli/tensordeli/bench/internal/workload"
	"github.com/tensordeli/tensordeli/deli"
)

func samplerCubes(r *harness.Run) (cubes []workload.Cube) {
	for _, n := range harness.Size(r, []int{1e3, 1e4, 1e5, 1e6}, []int{50, 200}) {
		cubes = append(cubes, workload.Cube{N: n, R: 10, D: 3})
	}
	return cubes
}

// sampled is what the job "sample" returns.
type sampled struct {
	*workload.Timing
	First, Peak float64 // the first run's own time, and its memory
}

// sampleLargest is a job, as a process has only one peak. Its first run also
// waits for the system to supply fresh pages, which the repeated runs at the
// smaller sizes do not; so it is repeated too.
func sampleLargest(r *harness.Run) (any, error) {
	cubes := samplerCubes(r)
	truth := cubes[len(cubes)-1].Plant(1)
	first, err := workload.Sample(r, truth, deli.SampleSettings{})
	if err != nil {
		return nil, err
	}
	result := sampled{First: first.Own, Peak: harness.PeakBytes()}
	result.Timing, err = fastest(r, truth, deli.SampleSettings{})
	return result, err
}

// measureSampler gives the default sampler no setting, not even the rank.
func measureSampler(r *harness.Run) (err error) {
	cubes := samplerCubes(r)
	own, oracle := curve{name: "own time"}, curve{name: "planted oracle"}
	var last sampled
	for i, cube := range cubes {
		if i < len(cubes)-1 {
			last.Timing, err = fastest(r, cube.Plant(1), deli.SampleSettings{})
		} else {
			err = r.Child("sample", "", &last)
		}
		if err != nil {
			return err
		}
		own.add(cube.N, last.Own)
		oracle.add(cube.N, last.Oracle)
	}
	largest := fmt.Sprintf("n = %d: ", cubes[len(cubes)-1].N)
	r.AtMost("exponent in n: own time", own.exponent(), 1.1)
	r.Note(largest+"run", "%.3g s own (%.3g s in a fresh process), %.3g s oracle, %.4f P cells, error %.0e", last.Own, last.First, last.Oracle, last.CellsPerP, last.Error)
	r.AtMost(largest+"own time over the oracle's", last.Own/last.Oracle, 3)
	r.AtMost(largest+"peak GB, the planted tensor included", last.Peak/1e9, 1.5)
	return draw(r, "sampler", "The default sampler", "n", []curve{own, oracle})
}
