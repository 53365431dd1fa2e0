package verdict

import "github.com/tensordeli/tensordeli/tensor"

// Meets reports whether the model is exact, or shown to be within tol.
func (e Evidence) Meets(tol float64) bool {
	return e.Status == tensor.Exact || e.Status == tensor.Approximate && e.Error <= tol
}
