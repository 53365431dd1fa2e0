// This program calls each function of the map "exported", which the test adds,
// with every mix of zero, hollow and sound arguments. It prints those that panic
// or hang, and the number of calls. It writes to its working folder.
package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"log"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"reflect"
	"runtime/debug"
	"slices"
	"strings"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/oracle"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

func matrix() *mat.Dense { return mat.NewDense(2, 2, []float64{2, 1, 1, 3}) }

func cp() *tensor.CP {
	return &tensor.CP{Weights: []float64{2, 1}, Factors: []*mat.Dense{matrix(), matrix(), matrix()}}
}

func entries() *tensor.Entries {
	return &tensor.Entries{Shape: tensor.Shape{2, 2, 2}, Cells: tensor.Cells{Order: 3, Index: []int32{0, 0, 0, 1, 1, 1}}, Values: []float64{1, 2}}
}

func brokenCPs() []*tensor.CP {
	short, hole, empty := cp(), cp(), cp()
	short.Weights, hole.Factors[1], empty.Factors[2] = short.Weights[:1], nil, &mat.Dense{}
	return []*tensor.CP{short, hole, empty, {Weights: []float64{1}}}
}

func constant(context.Context, []int32) (float64, error) { return 1, nil }

// samples returns fresh values, each of which is tried wherever its type fits.
func samples() []any {
	all := []any{
		context.Background(), 1, 0.5, "data.tns", "model.npz", []float64{1, 2}, []int32{0, 0, 0}, rand.New(rand.NewPCG(1, 2)),
		matrix(), (*mat.Dense)(nil), []*mat.Dense{matrix(), matrix(), matrix()}, []*mat.Dense{nil, nil, nil},
		entries(), entries().Shape, entries().Cells, tensor.Cells{Order: math.MaxInt}, &tensor.Entries{Values: []float64{1}},
		cp(), &tensor.Model{CP: *cp()}, &tensor.Model{CP: *cp(), Local: &tensor.Local{}, Region: &tensor.Model{}}, &tensorio.Data{Entries: entries()},
		strings.NewReader("1 1 1 2.5\n"), (*os.File)(nil), new(bytes.Buffer), (*bytes.Buffer)(nil),
		oracle.Func(constant), oracle.Func(nil), (*oracle.Journal)(nil), new(oracle.Journal), (*oracle.Slurm)(nil), (*oracle.Ask)(nil),
		oracle.Command{Line: "sed s/.*/1/"}, oracle.Parallel{Oracle: oracle.Func(constant)}, oracle.Retry{Oracle: oracle.Func(constant)},
		oracle.Parallel{Oracle: (*oracle.Command)(nil)}, oracle.Retry{Oracle: (*oracle.Command)(nil)}, oracle.JournalSettings{Shape: entries().Shape},
		func() {}, func(int) bool { return true }, func(int, []float64) error { return nil }, func(io.Writer) error { return nil },
	}
	for _, broken := range brokenCPs() {
		all = append(all, broken, &tensor.Model{CP: *broken})
	}
	return all
}

// choices returns the arguments to try for a parameter.
func choices(t reflect.Type) []reflect.Value {
	values := []reflect.Value{reflect.Zero(t)}
	if t.Kind() == reflect.Pointer && t != reflect.TypeFor[*rand.Rand]() { // which cannot tell that it is hollow
		values = append(values, reflect.New(t.Elem()))
	}
	for _, sample := range samples() {
		if v := reflect.ValueOf(sample); v.Type().AssignableTo(t) {
			values = append(values, v)
		}
	}
	if t == reflect.TypeFor[*tensorio.File]() {
		file, err := tensorio.Open("data.tns", nil)
		must(err)
		values = append(values, reflect.ValueOf(file))
	}
	return values
}

func must(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// try returns what is wrong with one call, or "".
func try(f reflect.Value, args []reflect.Value) (fault string) {
	defer func() {
		if cause := recover(); cause != nil {
			fault = fmt.Sprint(cause, "\n", string(debug.Stack()))
		}
	}()
	call := f.Call
	if f.Type().IsVariadic() {
		call = f.CallSlice
	}
	for _, result := range call(args) {
		switch v := result.Interface().(type) {
		case error: // A panic that was caught is no refusal.
			if strings.Contains(v.Error(), "panic: ") {
				return v.Error()
			}
		case io.Closer:
			defer v.Close()
		}
	}
	return ""
}

func main() {
	must(tensorio.WriteModel("model.npz", &tensor.Model{CP: *cp()}))
	model, err := os.ReadFile("model.npz")
	must(err)
	restore := func() {
		must(os.WriteFile("data.tns", []byte("1 1 1 1\n2 2 2 2\n"), 0o666))
		must(os.WriteFile("model.npz", model, 0o666))
	}
	restore()
	calls := 0
	for _, name := range slices.Sorted(maps.Keys(exported)) {
		f, mixes := reflect.ValueOf(exported[name]), 1
		hang := time.AfterFunc(2*time.Minute, func() { log.Fatal(name, " hangs") })
		for in := range f.Type().Ins() {
			mixes *= len(choices(in))
		}
		for mix := range mixes {
			var args []reflect.Value
			for in := range f.Type().Ins() {
				all := choices(in)
				args, mix = append(args, all[mix%len(all)]), mix/len(all)
			}
			fault := try(f, args)
			if calls++; slices.ContainsFunc(args, func(v reflect.Value) bool { return v.Kind() == reflect.String && !v.IsZero() }) {
				restore()
			}
			if fault != "" {
				fmt.Printf("%s%.30v: %s\n", name, args, fault)
				break
			}
		}
		hang.Stop()
	}
	fmt.Println(calls)
}
