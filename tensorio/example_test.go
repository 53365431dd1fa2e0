package tensorio_test

import (
	"fmt"
	"log"
	"strings"

	"github.com/tensordeli/tensordeli/tensorio"
)

func Example() {
	const table = `site;dose;level
Bern;10;1,5
Bern;2;0,25
Aarhus;10;3
Aarhus;2;NA
`
	data, err := tensorio.Decode(strings.NewReader(table), "levels.csv", nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(data.Shape, data.Modes[0].Labels, data.Modes[1].Labels)
	for i, value := range data.Values {
		fmt.Println(data.Cells.At(i), value)
	}
	// Output:
	// 2×2 [Aarhus Bern] [2 10]
	// [0 1] 3
	// [1 0] 0.25
	// [1 1] 1.5
}

func ExampleReadModel() {
	model, err := tensorio.ReadModel("testdata/model-v1.npz")
	if err != nil {
		log.Fatal(err)
	}
	cells, err := tensorio.DecodeCells(strings.NewReader("site,dose,run\nZürich,2,1\n"), "cells.csv", model, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(model.Predict(cells))
	// Output: [-0.084] <nil>
}
