//go:build !noasm

package kernels

import (
	"unsafe"

	"github.com/klauspost/cpuid/v2"
	"gonum.org/v1/gonum/mat"
)

const (
	maxVectorRank  = 1024
	maxVectorOrder = 64 // sizes the frame of the spread kernels

	// packedNumbers is the room for products in the frame of the Gram kernels.
	// It lets a goroutine's stack stay at 64 KiB.
	packedNumbers = 7168

	// Assembly cannot be preempted, so a call gets at most blockCells cells.
	// At usual ranks their rows also stay in L1 between the passes over them.
	blockCells = 96
)

// Stand-ins for nil arguments, so that the assembly needs no second form.
var (
	zeros [maxVectorRank]float64
	ones  = func() (a [maxVectorRank]float64) {
		fill(a[:], 1)
		return a
	}()
)

func detect() instructions {
	switch {
	case !cpuid.CPU.Supports(cpuid.AVX2, cpuid.FMA3):
		return portable
	case cpuid.CPU.Supports(cpuid.AVX512F, cpuid.AVX512DQ):
		return avx512
	}
	return avx2
}

func applies(rank, order int) bool {
	return level != portable && rank <= maxVectorRank && order <= maxVectorOrder
}

// mode describes a factor that is not nil. asmgen/cells.go repeats its layout.
type mode struct {
	rows   int
	column int // bytes from the start of a cell to this mode's index
	factor view
	other  view // the direction or the output
}

type view struct {
	data   *float64
	stride int // in bytes
}

func viewOf(m *mat.Dense) view {
	raw := m.RawMatrix()
	// Only a matrix of one row can have a stride past its data, and 8 times that could wrap to 0.
	return view{unsafe.SliceData(raw.Data), 8 * min(raw.Stride, len(raw.Data))}
}

// room returns space for the modes. Once inlined it is on the caller's stack,
// and only the size that is chosen gets zeroed.
func room(order int) []mode {
	switch {
	case order <= 4:
		return make([]mode, 4)
	case order <= 16:
		return make([]mode, 16)
	}
	return make([]mode, maxVectorOrder)
}

// describe lists the modes in space. A nil matrix in others becomes absent.
func describe(space []mode, factors, others []*mat.Dense, absent view) []mode {
	count := 0
	for k, f := range factors {
		if f == nil {
			continue
		}
		m := &space[count]
		count++
		m.rows, _ = f.Dims()
		m.column, m.factor, m.other = 4*k, viewOf(f), absent
		if others != nil && others[k] != nil {
			m.other = viewOf(others[k])
		}
	}
	return space[:count]
}

// ends returns the first and the last mode.
func ends(modes []mode) (first, last *mode) { return &modes[0], &modes[len(modes)-1] }

func vectorValues(dst, weights []float64, factors []*mat.Dense, index []int32, rank int) bool {
	order := len(factors)
	if !applies(rank, order) {
		return false
	}
	if weights == nil {
		weights = ones[:]
	}
	first, last := ends(describe(room(order), factors, nil, view{}))
	ok := true
	for c := 0; ok && c < len(dst); c += blockCells {
		count := min(blockCells, len(dst)-c)
		clear(dst[c : c+count])
		if level == avx512 {
			ok = valuesAVX512(first, last, &index[c*order], 4*order, count, 8*rank, &dst[c], &weights[0])
		} else {
			ok = valuesAVX2(first, last, &index[c*order], 4*order, count, 8*rank, &dst[c], &weights[0])
		}
	}
	return ok
}

func vectorGram(gram, rhs []float64, factors []*mat.Dense, index []int32, values []float64, roots []float32, rank, cells int) bool {
	order := len(factors)
	if !applies(rank, order) || cells == 0 {
		return false
	}
	first, last := ends(describe(room(order), factors, nil, view{}))
	block := blockCells
	if padded := (rank + 7) &^ 7; block*padded > packedNumbers {
		block = packedNumbers / padded
	}
	clear(rhs)
	sum, value, ok := unsafe.SliceData(rhs), &zeros[0], true
	for c := 0; ok && c < cells; c += block {
		count := min(block, cells-c)
		if rhs != nil {
			value = &values[c]
		}
		if level == avx512 {
			ok = gramAVX512(first, last, &index[c*order], 4*order, count, 8*rank, &gram[0], sum, value, rootAt(roots, c), c > 0)
		} else {
			ok = gramAVX2(first, last, &index[c*order], 4*order, count, 8*rank, &gram[0], sum, value, rootAt(roots, c), c > 0)
		}
	}
	if level == avx512 {
		mirrorAVX512(&gram[0], 8*rank)
	} else {
		mirrorAVX2(&gram[0], 8*rank)
	}
	return ok
}

func vectorSum(dst []float64, factors []*mat.Dense, index []int32, roots []float32, cells int) bool {
	order := len(factors)
	if !applies(len(dst), order) {
		return false
	}
	first, last := ends(describe(room(order), factors, nil, view{}))
	clear(dst)
	ok := true
	for c := 0; ok && c < cells; c += blockCells {
		count := min(blockCells, cells-c)
		if level == avx512 {
			ok = sumAVX512(first, last, &index[c*order], 4*order, count, 8*len(dst), &dst[0], rootAt(roots, c))
		} else {
			ok = sumAVX2(first, last, &index[c*order], 4*order, count, 8*len(dst), &dst[0], rootAt(roots, c))
		}
	}
	return ok
}

func rootAt(roots []float32, c int) *float32 {
	if roots == nil {
		return nil
	}
	return &roots[c]
}

func vectorGradient(dst, factors []*mat.Dense, index []int32, scale []float64, rank int) bool {
	order := len(factors)
	if !applies(rank, order) {
		return false
	}
	outputs := describe(room(order), factors, dst, view{})
	ok := true
	for c := 0; ok && c < len(scale); c += blockCells {
		ok = spread(outputs, &index[c*order], order, rank, scale[c:min(c+blockCells, len(scale))])
	}
	return ok
}

func vectorCurvature(dst, direction, factors []*mat.Dense, index []int32, roots []float32, rank, cells int) bool {
	order := len(factors)
	if !applies(rank, order) {
		return false
	}
	inputs := describe(room(order), factors, direction, view{data: &zeros[0]})
	outputs := describe(room(order), factors, dst, view{})
	ok := true
	if fusable(inputs, outputs, order) {
		for c := 0; ok && c < cells; c += blockCells {
			ok = fused(inputs, outputs, &index[c*order], rootAt(roots, c), min(blockCells, cells-c), rank)
		}
		return ok
	}
	// Half the usual block, as each cell brings in three rows for each mode.
	var buffer [blockCells / 2]float64
	for c := 0; ok && c < cells; c += len(buffer) {
		change := buffer[:min(len(buffer), cells-c)]
		ok = tangent(inputs, &index[c*order], order, rank, change)
		for g := 0; roots != nil && g < len(change); g++ {
			change[g] *= weightOf(roots, c+g)
		}
		ok = ok && spread(outputs, &index[c*order], order, rank, change)
	}
	return ok
}

// fusable reports whether the order is 3 or 4, and each mode has all three
// matrices, with one stride. A nil one has stride 0.
func fusable(inputs, outputs []mode, order int) bool {
	if order != 3 && order != 4 || len(inputs) != order {
		return false
	}
	for k, m := range inputs {
		if m.other.stride != m.factor.stride || outputs[k].other.stride != m.factor.stride {
			return false
		}
	}
	return true
}

// fused takes the long form where a cell's rows do not fit in registers.
func fused(inputs, outputs []mode, index *int32, roots *float32, cells, rank int) bool {
	wide, third := level == avx512 && rank <= 5*8, len(inputs) == 3
	switch {
	case wide && third:
		return curvature3AVX512(&inputs[0], &outputs[0], index, cells, 8*rank, roots)
	case wide:
		return curvature4AVX512(&inputs[0], &outputs[0], index, cells, 8*rank, roots)
	case third && rank <= 4*4:
		return curvature3AVX2(&inputs[0], &outputs[0], index, cells, 8*rank, roots)
	case third:
		return curvature3LongAVX2(&inputs[0], &outputs[0], index, cells, 8*rank, roots)
	case rank <= 3*4:
		return curvature4AVX2(&inputs[0], &outputs[0], index, cells, 8*rank, roots)
	}
	return curvature4LongAVX2(&inputs[0], &outputs[0], index, cells, 8*rank, roots)
}

func tangent(modes []mode, index *int32, order, rank int, dst []float64) bool {
	first, last := ends(modes)
	clear(dst)
	if level == avx512 {
		return tangentAVX512(first, last, index, 4*order, len(dst), 8*rank, &dst[0])
	}
	return tangentAVX2(first, last, index, 4*order, len(dst), 8*rank, &dst[0])
}

func spread(modes []mode, index *int32, order, rank int, scale []float64) bool {
	first, last := ends(modes)
	if level == avx512 {
		return spreadAVX512(first, last, index, 4*order, len(scale), 8*rank, &scale[0])
	}
	return spreadAVX2(first, last, index, 4*order, len(scale), 8*rank, &scale[0])
}

func vectorFactorize(gram []float64, rank int) (ok, done bool) {
	if level == portable {
		return false, false
	}
	ok = true
	for top := 0; ok && top < rank; {
		if level == avx512 {
			ok = panelAVX512(&gram[0], 8*rank, 8*top)
			top += 8
		} else {
			ok = panelAVX2(&gram[0], 8*rank, 8*top)
			top += 4
		}
	}
	return ok, true
}

func vectorSolve(factor, rhs []float64) bool {
	if level == portable {
		return false
	}
	if level == avx512 {
		solveAVX512(&factor[0], 8*len(rhs), &rhs[0])
	} else {
		solveAVX2(&factor[0], 8*len(rhs), &rhs[0])
	}
	return true
}

func vectorInvert(factor, inverse []float64, rank int) bool {
	if level == portable {
		return false
	}
	for bottom := rank; bottom > 0; {
		if level == avx512 {
			invertAVX512(&inverse[0], &factor[0], 8*rank, 8*max(0, bottom-8), 8*bottom)
			bottom -= 8
		} else {
			invertAVX2(&inverse[0], &factor[0], 8*rank, 8*max(0, bottom-4), 8*bottom)
			bottom -= 4
		}
	}
	return true
}
