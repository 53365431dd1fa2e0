//go:build unix

// Package examples_test runs the examples, and the built command as a user of
// costly oracles would: killing it, interrupting it, and on a cluster.
package examples_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tensordeli/tensordeli/internal/journal"
	"github.com/tensordeli/tensordeli/internal/testkit/planted"
	"github.com/tensordeli/tensordeli/internal/testkit/testenv"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

func TestMain(m *testing.M) { testenv.Main(m) }

// awkTruth is truth as an oracle: a tensor of rank 2.
const awkTruth = `awk '{s=0; for (l=1; l<=2; l++) s += sin(l*$1*$1+l) * sin(l*$2*$2+2) * cos(l*$3*$3+3); printf "%.17g\n", s}'`

func truth(cell []int32) float64 {
	i, j, k, sum := float64(cell[0]), float64(cell[1]), float64(cell[2]), 0.0
	for l := 1.0; l <= 2; l++ {
		sum += math.Sin(l*i*i+l) * math.Sin(l*j*j+2) * math.Cos(l*k*k+3)
	}
	return sum
}

// job returns the arguments that sample truth.
func job(more ...string) []string {
	return append([]string{"sample", "--shape", "20,21,22", "--rank", "2", "--journal", "journal", "-o", "model.npz", "--json"}, more...)
}

// A folder is where one user works, with deli on the path.
type folder struct {
	*testing.T
	dir string
}

func newFolder(t *testing.T) folder { return folder{t, t.TempDir()} }

func (f folder) check(err error) {
	f.Helper()
	if err != nil {
		f.Fatal(err)
	}
}

func (f folder) path(name string) string { return filepath.Join(f.dir, name) }

func (f folder) write(name, text string) { f.check(os.WriteFile(f.path(name), []byte(text), 0o666)) }

// lines returns the whole lines of a file, which may not exist yet.
func (f folder) lines(name string) []string {
	text, _ := os.ReadFile(f.path(name))
	lines := strings.Split(string(text), "\n")
	return lines[:len(lines)-1]
}

// A process is a program that runs in a folder.
type process struct {
	*exec.Cmd
	folder         folder
	stdout, stderr bytes.Buffer
}

func (f folder) start(program string, args ...string) *process {
	f.Helper()
	p := &process{Cmd: exec.CommandContext(f.Context(), program, args...), folder: f}
	p.Dir, p.Stdout, p.Stderr = f.dir, &p.stdout, &p.stderr
	p.Env = append(p.Environ(), "PATH="+filepath.Dir(testenv.Deli(f))+string(os.PathListSeparator)+os.Getenv("PATH"))
	f.check(p.Start())
	return p
}

func (f folder) deli(args ...string) *process { return f.start(testenv.Deli(f), args...) }

// wait waits for one of the exit codes; -1 stands for death by a signal.
func (p *process) wait(codes ...int) int {
	p.folder.Helper()
	err := p.Wait()
	if !slices.Contains(codes, p.ProcessState.ExitCode()) {
		p.folder.Fatalf("%v: got %v, want one of %v\n%s%s", p.Cmd, err, codes, &p.stdout, &p.stderr)
	}
	return p.ProcessState.ExitCode()
}

func (p *process) report() (report tensor.Report) {
	p.folder.Helper()
	p.wait(0)
	p.folder.check(json.Unmarshal(p.stdout.Bytes(), &report))
	return report
}

// modelError compares a model with what values gives at random cells.
func (f folder) modelError(name string, values func(*tensor.Model, tensor.Cells) []float64) float64 {
	f.Helper()
	model, err := tensorio.ReadModel(f.path(name))
	f.check(err)
	cells := planted.Cells(model.Shape(), 2000, 99)
	got, err := model.Predict(cells)
	f.check(err)
	want := values(model, cells)
	return floats.Distance(got, want, 2) / floats.Norm(want, 2)
}

func (f folder) wantTrueModel() {
	f.Helper()
	miss := f.modelError("model.npz", func(_ *tensor.Model, cells tensor.Cells) (values []float64) {
		for c := range cells.Len() {
			values = append(values, truth(cells.At(c)))
		}
		return values
	})
	if !(miss <= 1e-8) {
		f.Errorf("the model's error is %.2g", miss)
	}
}

// journalled returns the journal's entries, by the line that an oracle gets.
func (f folder) journalled() map[string]float64 {
	f.Helper()
	text, _ := os.ReadFile(f.path("journal")) // a kill may come before it
	kept, _, err := journal.Decode(bytes.NewReader(text))
	f.check(err)
	entries := map[string]float64{}
	for c := range kept.Entries.Len() {
		entries[strings.Trim(fmt.Sprint(kept.Entries.Cells.At(c)), "[]")] = kept.Entries.Values[c]
	}
	return entries
}

func repeats(lines []string) int {
	return len(lines) - len(slices.Compact(slices.Sorted(slices.Values(lines))))
}
