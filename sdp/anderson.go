package sdp

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// anderson accelerates the iteration z ← z + f(z). From the last moves fⱼ and
// plain iterates pⱼ = zⱼ + fⱼ, it finds the γ that minimises ‖f + Σ γⱼ(fⱼ − f)‖,
// and goes on from p + Σ γⱼ(pⱼ − p).
type anderson struct {
	plains, moves [][]float64   // rings
	gram          *mat.SymDense // of the moves
	slot          int           // the current iteration's place in the rings
	older         []int         // the places of earlier ones that still count
	extrapolated  bool
}

func newAnderson(cells int) *anderson {
	// Eight earlier iterations save about a fifth of the work that is left with
	// two. Once they no longer fit the cache, reading them costs as much as that.
	slots := 1 + 8
	if cells > 1<<16 {
		slots = 1 + 2
	}
	a := &anderson{gram: mat.NewSymDense(slots, nil)}
	for range slots {
		a.plains, a.moves = append(a.plains, make([]float64, cells)), append(a.moves, make([]float64, cells))
	}
	return a
}

// move returns the storage for the move of the current iterate.
func (a *anderson) move() []float64 { return a.moves[a.slot] }

func (a *anderson) reset() { a.older, a.extrapolated = nil, false }

// retreat reports whether z, whose move has the given norm, is an extrapolation
// that made things worse. If so, it sets z to the plain iterate.
func (a *anderson) retreat(z []float64, size float64) bool {
	if !a.extrapolated {
		return false
	}
	last := a.older[len(a.older)-1]
	if size*size <= a.gram.At(last, last) {
		return false
	}
	copy(z, a.plains[last])
	a.reset()
	return true
}

// advance sets z to the next iterate, given the norm of its move.
func (a *anderson) advance(z []float64, size float64) {
	f, plain := a.move(), a.plains[a.slot]
	products := sumBlocks(len(z), len(a.older), func(start, end int, sums []float64) {
		for j, slot := range a.older {
			sums[j] = floats.Dot(a.moves[slot][start:end], f[start:end])
		}
	})
	a.gram.SetSym(a.slot, a.slot, size*size)
	for j, slot := range a.older {
		a.gram.SetSym(a.slot, slot, products[j])
	}

	weights := a.weights()
	sumBlocks(len(z), 0, func(start, end int, _ []float64) {
		var difference [512]float64 // keeps the work on z in the first-level cache
		for ; start < end; start += len(difference) {
			stop := min(start+len(difference), end)
			next := z[start:stop]
			p := floats.AddTo(plain[start:stop], next, f[start:stop])
			copy(next, p)
			for j, weight := range weights {
				floats.AddScaled(next, weight, floats.SubTo(difference[:len(p)], a.plains[a.older[j]][start:stop], p))
			}
		}
	})
	a.extrapolated = weights != nil

	a.older = append(a.older, a.slot)
	a.slot = (a.slot + 1) % len(a.moves)
	a.older = slices.DeleteFunc(a.older, func(slot int) bool { return slot == a.slot })
}

// ridge keeps γ bounded where the moves hardly differ, as they do while the
// dual drifts toward a weak component.
const ridge = 1e-8

// weights returns γ, or nil if there is none to trust.
func (a *anderson) weights() []float64 {
	count := len(a.older)
	if count == 0 {
		return nil
	}
	gram, rhs := mat.NewSymDense(count, nil), mat.NewVecDense(count, nil)
	square := a.gram.At(a.slot, a.slot)
	for i, p := range a.older {
		rhs.SetVec(i, square-a.gram.At(p, a.slot))
		for j, q := range a.older[:i+1] {
			gram.SetSym(i, j, a.gram.At(p, q)-a.gram.At(q, a.slot)+rhs.AtVec(i))
		}
		gram.SetSym(i, i, (1+ridge)*gram.At(i, i)+ridge*square)
	}
	var factor mat.Cholesky
	var weights mat.VecDense
	if !factor.Factorize(gram) || factor.SolveVecTo(&weights, rhs) != nil {
		return nil
	}
	return weights.RawVector().Data
}
