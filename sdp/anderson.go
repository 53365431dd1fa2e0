package sdp

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// anderson accelerates the iteration z ← z + f(z). It keeps the last
// differences Δf of the moves and Δp of the plain iterates p = z + f, finds the
// γ that minimises ‖f − Δf·γ‖, and goes on from p − Δp·γ.
type anderson struct {
	plain, move []float64 // the last p and f
	size        float64   // ‖move‖
	seen        int       // iterations since the last reset

	plains, moves [][]float64 // rings of Δp and Δf
	gram          *mat.SymDense
	along         []float64 // Δfᵀ·move
	extrapolated  bool
}

func newAnderson(cells int) *anderson {
	memory := 8
	if cells > 1<<20 {
		memory = 4
	}
	return &anderson{
		plain:  make([]float64, cells),
		move:   make([]float64, cells),
		plains: make([][]float64, memory),
		moves:  make([][]float64, memory),
		gram:   mat.NewSymDense(memory, nil),
		along:  make([]float64, memory),
	}
}

func (a *anderson) reset() { a.seen, a.extrapolated = 0, false }

// retreat reports whether z, with a move of the given size, is an extrapolation
// that made things worse. If so, it sets z to the plain iterate.
func (a *anderson) retreat(z []float64, size float64) bool {
	if !a.extrapolated || size <= a.size {
		return false
	}
	copy(z, a.plain)
	a.reset()
	return true
}

// advance sets z to the next iterate, given its move f and ‖f‖.
func (a *anderson) advance(z, f []float64, size float64) {
	count := min(a.seen, len(a.moves))
	floats.Add(z, f)
	if count > 0 {
		a.record((a.seen-1)%len(a.moves), count, z, f)
	}
	copy(a.plain, z)
	copy(a.move, f)
	a.size = size
	a.seen++
	weights := a.weights(count)
	for j, weight := range weights {
		floats.AddScaled(z, -weight, a.plains[j])
	}
	a.extrapolated = weights != nil
}

// record stores the newest differences in slot, and updates their products.
func (a *anderson) record(slot, count int, plain, move []float64) {
	if a.moves[slot] == nil {
		a.plains[slot], a.moves[slot] = make([]float64, len(move)), make([]float64, len(move))
	}
	floats.SubTo(a.plains[slot], plain, a.plain)
	newest := floats.SubTo(a.moves[slot], move, a.move)
	for j, older := range a.moves[:count] {
		product := floats.Dot(older, newest)
		a.gram.SetSym(j, slot, product)
		a.along[j] += product
	}
	a.along[slot] = floats.Dot(newest, move)
}

// ridge keeps γ bounded where the moves hardly differ, as they do while the
// dual drifts toward a weak component.
const ridge = 1e-8

// weights returns γ, or nil if there is none to trust.
func (a *anderson) weights(count int) []float64 {
	if count == 0 {
		return nil
	}
	gram := mat.NewSymDense(count, nil)
	gram.CopySym(a.gram)
	for j := range count {
		gram.SetSym(j, j, (1+ridge)*gram.At(j, j)+ridge*a.size*a.size)
	}
	var factor mat.Cholesky
	var weights mat.VecDense
	if !factor.Factorize(gram) || factor.SolveVecTo(&weights, mat.NewVecDense(count, a.along[:count])) != nil {
		return nil
	}
	return weights.RawVector().Data
}
