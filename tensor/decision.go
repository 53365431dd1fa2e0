package tensor

// Optima are the best points of a model, as deli.Optimum finds them.
type Optima struct {
	// Best starts with the best. Where points may lie between labels, each is an optimum of its own,
	// so that there may be fewer than were asked for.
	Best []Candidate `json:"best"`
	// Exhaustive says that the model has no better ones. Otherwise they are the best of a search from many starts.
	Exhaustive bool `json:"exhaustive"`
	// BestEntry is nil if the report has none, or if it lies outside what was selected.
	BestEntry *Run `json:"best_entry"`
	// ClearlyBetter says whether the first of Best beats BestEntry by over three standard deviations; nil if that is not known.
	// Where the entries are noisy, it has to beat the model's value there, and the deviations leave out the noise.
	ClearlyBetter *bool    `json:"clearly_better"`
	Notices       []Notice `json:"notices"`
}

// A Candidate is a point, named as in a [Run], with the model's value there.
type Candidate struct {
	Point []any   `json:"point"`
	Value float64 `json:"value"`
	// Std is that of [Surrogate.Std]; nil if the model has no variances.
	Std *float64 `json:"std"`
	// Coordinates are the point as a [Surrogate] takes it.
	Coordinates []float64 `json:"-"`
}

// A Propagation says what becomes of uncertain inputs in a model, as deli.Propagate finds it.
type Propagation struct {
	// Where there are several outputs, the Response is that of the one with a threshold, or else of the first.
	Response
	// Outside is the share of the inputs that lies beyond the model's ranges. They count at the nearest end.
	Outside float64 `json:"outside"`
	// Failing is the share that lies where the oracle gave no values. They count at the model's value.
	Failing float64 `json:"failing"`
	// Variables has a row for each of the report's.
	Variables []Response `json:"variables,omitempty"`
	Notices   []Notice   `json:"notices"`
}

// A Response is the distribution of one output.
type Response struct {
	// Label is empty unless there are several.
	Label string `json:"label,omitempty"`
	*Sensitivity
	// Quantiles has the keys "0.01", "0.05", "0.5", "0.95" and "0.99".
	Quantiles map[string]float64 `json:"quantiles"`
	// Probability is the chance of passing the threshold, if there is one.
	Probability *float64 `json:"probability,omitempty"`
	// ProbabilityRange holds the ends of its 95% interval. That allows for the model's error, however it is correlated,
	// and for the error of sampling. Inputs that are outside or failing may lie on either side of the threshold.
	ProbabilityRange []float64 `json:"probability_range,omitempty"`
	// Values are the model's at inputs that were drawn, rising.
	Values []float64 `json:"-"`
}
