package deli

import "github.com/tensordeli/tensordeli/tensor"

// Fit holds the settings that Sample and Complete share. Its zero value
// chooses everything from the data.
type Fit struct {
	// Rank is the number of components; 0 chooses it.
	Rank int
	// MaxRank bounds a chosen rank; 0 leaves that to the data.
	MaxRank int
	// Ridge is the penalty on the squared size of the factors, for values
	// scaled to a mean square of 1. Nil learns a prior for each mode instead.
	Ridge *float64
	// NonNeg lists the modes whose factors must not be negative.
	NonNeg []int
	// Smooth lists modes whose order matters. The fit finds others by itself,
	// unless Unordered is set. Only in a mode listed here does Complete
	// interpolate an index that has no entries. A mode with an Interval counts
	// as listed. In Complete so do times and a single series, unless Unordered is set.
	Smooth []int
	// Unordered treats every mode that Smooth does not list as a set of names.
	Unordered bool
	// Loss says what the noise may be like.
	Loss Loss
	// NoLocal keeps the model from having a local term, so that its components are all of it. Rank, Ridge and NonNeg imply it.
	NoLocal bool
	// Outputs says that the last mode lists separate results of a run, such as a stress and a mass. Each
	// then has a model and an error of its own. Sample must have that mode as its Series.
	Outputs bool
	// Seed fixes every random choice.
	Seed uint64
	// Threads bounds the cores that the fit uses; 0 uses all. Dense algebra
	// follows GOMAXPROCS instead. Neither changes the result.
	Threads int
	// Progress, if set, is called as the work advances, from one goroutine
	// at a time.
	Progress func(Progress)
}

// Loss is a kind of noise for the fit to allow for.
type Loss int

// The losses.
const (
	// LossAuto allows for outliers and uneven noise where the data shows them.
	LossAuto Loss = iota
	// LossSquared gives every entry the same weight, and sets none aside.
	LossSquared
	// LossRobust is LossAuto that expects outliers from the start.
	LossRobust
)

// Progress says how far a stage of the work has come.
type Progress struct {
	Stage string // a few words for people
	Done  int
	Total int // 0 where it is not known
}

// SampleSettings are the settings of Sample. Nil chooses everything.
type SampleSettings struct {
	Fit
	// Budget is the most cells to use, Known included; 0 takes the default
	// that Estimate reports. With a Series it counts solves.
	Budget int
	// Series, if set, is a mode of which one solve gives a whole fibre, such as
	// a time series. Only whole fibres are then asked for, and Progress counts
	// them. [oracle.Series] makes an oracle answer that way.
	Series *int
	// Tol ends the sampling once the held-out error is at most Tol.
	Tol float64
	// Modes are the names and labels for the model to keep.
	Modes []tensor.Mode
	// Known holds cells that were paid for earlier; none is asked for again.
	// NaN marks one that cannot be had.
	Known *tensor.Entries
	// Data holds runs that were made before. In a mode of numbers its labels may be any; in
	// the others they are those of Modes. They steer the choice, and do not count against the Budget.
	Data *tensor.Entries
	// Goal, if set, seeks the best value instead of the whole function.
	Goal Goal
	// GoalOutput is the index of the one to seek, where there are Outputs.
	GoalOutput int
	// Paper, if set, selects the paper's adaptive method.
	Paper *Paper
}

// Goal says which values are the best.
type Goal int

// The goals.
const (
	GoalNone Goal = iota // none is better than another
	GoalMin              // the least
	GoalMax              // the greatest
)

// CompleteSettings are the settings of Complete. Nil chooses everything.
type CompleteSettings struct {
	Fit
	// Init is a model of the same shape to continue from.
	Init *tensor.CP
	// Paper, if set, selects the paper's nonadaptive method.
	Paper *Paper
	// ALS, if set, selects the paper's baseline.
	ALS *ALS
	// Ahead holds, for a mode, the number of steps to add after its last, and so to forecast. They
	// continue its labels, and Result.Entries and the model have them. The mode counts as Smooth.
	Ahead map[int]int
	// Dates is the order of labels such as 01/02/24, where Ahead cannot tell it: "dmy", "mdy" or "ymd".
	Dates string
	// Domain, if set, marks the cells that exist. The others are never filled, and count in no error.
	Domain *tensor.Mask
	// Bounds say what values can be.
	Bounds []tensor.Bound
	// Sigma, if set, has the data's shape, and holds the known standard deviations of its entries.
	Sigma *tensor.Entries
}

// ALS selects masked alternating least squares from an SVD start, at a
// given rank. A nil Fit.Ridge follows the rule of [Paper].Sweeps.
type ALS struct {
	// Sweeps is the number of passes over the modes; nil means 10.
	Sweeps *int
}

// PlanSettings are the settings of Plan.
type PlanSettings struct {
	// Rank is the highest rank that the plan can recover. With 0, Budget cells fill the space.
	Rank int
	// Budget is the most cells to list; 0 takes what the design needs.
	Budget int
	// Seed fixes every random choice.
	Seed uint64
	// Modes are those of the grid, if there is one. A design that fills the space looks at their ranges.
	Modes []tensor.Mode
	// Paper, if set, selects the paper's design instead of the skeleton.
	Paper *Paper
}
