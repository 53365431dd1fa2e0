package deli

import (
	"testing"

	"github.com/tensordeli/tensordeli/internal/components"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/internal/testkit/testenv"
	"github.com/tensordeli/tensordeli/tensor"
)

func TestComponentsThatTheLastFitLeavesAreNamed(t *testing.T) {
	spec := planted.Spec{Shape: tensor.Shape{8, 8, 8}, Rank: 2, Noise: 0.01}
	e := planted.New(spec).Entries(planted.Cells(spec.Shape, 512, 1))
	spec.Seed++
	var survey Survey
	if err := survey.fit(t.Context(), e, Fit{Ridge: new(0.0)}, &components.Trial{Rank: components.Rank{Rank: 2}, Start: planted.New(spec).Normalized()}); err != nil {
		t.Fatal(err)
	}
	testenv.Warned(t, survey.Notices, "components-moved")
}
