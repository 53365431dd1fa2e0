// Package sampler holds what the ways of choosing cells, in the packages below it, have in common.
package sampler

import (
	"github.com/tensordeli/tensordeli/internal/fit"
	"github.com/tensordeli/tensordeli/tensor"
)

// Options say what to fit, and when to stop.
type Options struct {
	fit.Options
	// Tol is the error that is enough.
	Tol float64
	// Modes give the labels, whose numbers are the positions of their indices.
	Modes []tensor.Mode
	// Data holds earlier runs, or is nil.
	Data *tensor.Entries
	// Goal is 1 to seek the greatest value, −1 the least, and 0 the whole function. GoalOutput is the output to seek it in.
	Goal       float64
	GoalOutput int
	// Exact says that the exact search may be tried.
	Exact bool
	// Thrifty stops before the budget is spent, once more cells no longer help.
	Thrifty bool
}
