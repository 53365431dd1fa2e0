package tensor

// Status is the verdict on a model.
type Status string

// The verdicts. Each speaks of the gaps, and rests on held-out cells.
const (
	// Exact means that the model is expected to meet the gaps to 1e-8.
	Exact Status = "exact"
	// Approximate means that the model is good to about HoldoutError.
	Approximate Status = "approximate"
	// Undetermined means that the held-out cells are too few, do not show that the
	// model beats their mean, or cannot speak for the gaps.
	Undetermined Status = "undetermined"
)

// Report says what was fitted, how, and how far to trust it.
type Report struct {
	Status Status `json:"status"`
	// HoldoutError is the root mean square error to expect at the gaps, over the
	// root mean square of the tensor, without outliers; nil if there is none.
	HoldoutError *float64 `json:"holdout_error"`
	// HoldoutRMSE is that error in the data's units, and HoldoutR2 the share of the tensor's variance that
	// is then explained. For separate outputs, all three are those of the one with the largest error.
	// For other Variables, HoldoutR2 is the mean of theirs.
	HoldoutRMSE *float64 `json:"holdout_rmse"`
	HoldoutR2   *float64 `json:"holdout_r2"`
	// LowRankError is HoldoutError for the components alone.
	LowRankError *float64 `json:"low_rank_error"`
	// MeasuredError is the error on all held-out cells, with nothing estimated;
	// nil if there is none.
	MeasuredError *float64 `json:"measured_error"`
	// TrainError is the error on the entries; nil if there is no model, or if that is a table, which holds them as they are.
	TrainError *float64 `json:"train_error"`
	// HoldoutCells is the number of cells that the verdict rests on.
	HoldoutCells int `json:"holdout_cells"`

	Shape  Shape   `json:"shape"`
	Rank   int     `json:"rank"`
	Method string  `json:"method"`
	Ridge  float64 `json:"ridge"`
	// Learnt says that the fit learnt a prior for each mode, for which Ridge only stands.
	Learnt bool `json:"learnt,omitempty"`
	// NonNeg lists the modes that were kept non-negative.
	NonNeg []int `json:"nonneg,omitempty"`
	// SmoothModes lists the modes that were treated as ordered.
	SmoothModes []int `json:"smooth_modes"`
	// Ahead has, for each mode, how many of its last indices are a forecast; nil if none are.
	Ahead []int `json:"ahead,omitempty"`
	// Outliers counts the entries that were set aside.
	Outliers int `json:"outliers"`
	// Ranks lists the ranks that were tried, rising.
	Ranks []RankTrial `json:"ranks,omitempty"`

	// Learners lists those that were tried. For a model of parts, they are the first part's.
	Learners []LearnerTrial `json:"learners,omitempty"`
	// Variables has a row for each index of a mode that lists separate results or variables.
	Variables []Variable `json:"variables,omitempty"`

	// Lowest and Highest are the least and the greatest entry that is no outlier. They are nil
	// in a model of an earlier release, and where there are Variables, which have their own.
	Lowest  *Run `json:"lowest,omitempty"`
	Highest *Run `json:"highest,omitempty"`
	// Goal is "min" or "max" if the sampling sought the best value. Best is then the best run inside the grid that is
	// no outlier. Trace holds the best value after each run that was paid for, or nil while there is none.
	Goal  string     `json:"goal,omitempty"`
	Best  *Run       `json:"best,omitempty"`
	Trace []*float64 `json:"trace,omitempty"`

	// Samples counts each cell used once, even if it was held out or NaN.
	Samples int `json:"samples"`
	// Solves counts the fibres that were paid for, where one solve gives a series.
	Solves int `json:"solves,omitempty"`
	// Failed counts the cells or solves that gave no value, or with a Goal none for its output.
	Failed int `json:"failed,omitempty"`
	// Rounds counts the waits for values before more cells could be chosen.
	Rounds int `json:"rounds"`
	// Stopped says why sampling ended.
	Stopped Stop `json:"stopped,omitempty"`

	// Seconds is the wall time. Model files leave it out.
	Seconds  float64  `json:"seconds,omitempty"`
	Warnings []string `json:"warnings"`
	// Notices are the Warnings again, each with its code.
	Notices []Notice `json:"notices"`
	Backend string   `json:"backend"`
	Kernels string   `json:"kernels"`
}

// A Notice is a warning. Its Code keeps its meaning in every release; its Text may change.
type Notice struct {
	Code string `json:"code"`
	Text string `json:"text"`
}

// Stop is a reason for which sampling ended.
type Stop string

// The reasons to end sampling.
const (
	StopExact     Stop = "exact"     // the model passed its check
	StopTol       Stop = "tol"       // the held-out error met the tolerance
	StopRounding  Stop = "rounding"  // the held-out error is near the rounding of the values
	StopBudget    Stop = "budget"    // the budget was spent
	StopPlateau   Stop = "plateau"   // more cells no longer helped
	StopExhausted Stop = "exhausted" // every cell has been read
)

// LearnerTrial is a learner that was tried.
type LearnerTrial struct {
	// Name is "sweeps", "polynomial", "kernel", "lines", "spectral" or "residual".
	Name string `json:"name"`
	// Share is its weight in the model, from 0 to 1.
	Share float64 `json:"share"`
	// HoldoutError is the one to expect of it alone; nil if it gave up at a glance.
	HoldoutError *float64 `json:"holdout_error"`
}

// Variable holds the error to expect of one result, in its own units. A figure that it does not have is nil.
type Variable struct {
	Label string   `json:"label"`
	RMSE  *float64 `json:"rmse"`
	R2    *float64 `json:"r2"`
	// Lowest and Highest are its least and its greatest entry that is no outlier.
	Lowest  *Run `json:"lowest,omitempty"`
	Highest *Run `json:"highest,omitempty"`
}

// A Run is an entry as people read it.
type Run struct {
	// Point has for each mode a number (float64) where [Mode.Numbers] gives some, else a label (string), or else an index.
	Point []any   `json:"point"`
	Value float64 `json:"value"`
}

// RankTrial is the best fit found at one rank.
type RankTrial struct {
	Rank         int     `json:"rank"`
	Ridge        float64 `json:"ridge"`
	HoldoutError float64 `json:"holdout_error"`
}
