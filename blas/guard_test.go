package blas_test

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"sync"
	"testing"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/blas/gonum"
	"gonum.org/v1/gonum/mat"

	"github.com/tensordeli/tensordeli/blas"
	"github.com/tensordeli/tensordeli/cgo"
)

type operation struct {
	name   string
	square bool
	run    func(a *mat.Dense) (results []any, err error)
}

var operations = []operation{
	{"Mul", false, func(a *mat.Dense) ([]any, error) { c, err := blas.Mul(a.T(), a); return []any{c}, err }},
	{"QR", false, func(a *mat.Dense) ([]any, error) { q, r, err := blas.QR(a); return []any{q, r}, err }},
	{"SVD", false, func(a *mat.Dense) ([]any, error) { u, s, v, err := blas.SVD(a); return []any{u, s, v}, err }},
	{"PivotRows", false, func(a *mat.Dense) ([]any, error) { i, s, err := blas.PivotRows(a); return []any{i, s}, err }},
	{"LeastSquares", false, func(a *mat.Dense) ([]any, error) { x, _, err := blas.LeastSquares(a, a); return []any{x}, err }},
	{"EigenSym", true, func(a *mat.Dense) ([]any, error) { s, v, err := blas.EigenSym(a); return []any{s, v}, err }},
	{"Eigen", true, func(a *mat.Dense) ([]any, error) { s, v, err := blas.Eigen(a); return []any{s, v}, err }},
	{"Cholesky", true, func(a *mat.Dense) ([]any, error) { l, err := blas.Cholesky(a); return []any{l}, err }},
}

// dominant returns a matrix that every operation accepts if it is square.
func dominant(m, n int) *mat.Dense {
	a := mat.DenseCopyOf(gaussian(m, n, 7))
	for i := range min(m, n) {
		a.Set(i, i, a.At(i, i)+float64(2*n+5))
	}
	return a
}

// digest hashes the exact results of every operation that suits a.
func digest(a *mat.Dense) string {
	hash := sha256.New()
	for _, op := range operations {
		if m, n := a.Dims(); op.square && m != n {
			continue
		}
		results, err := op.run(a)
		if err != nil {
			return err.Error()
		}
		for _, result := range results {
			if d, ok := result.(*mat.Dense); ok {
				_, _ = d.MarshalBinaryTo(hash)
			} else {
				_, _ = fmt.Fprintf(hash, "%x", result)
			}
		}
	}
	return fmt.Sprintf("digest %x", hash.Sum(nil))
}

func TestBadInput(t *testing.T) {
	want := func(name string, err, target error) {
		if !errors.Is(err, target) {
			t.Errorf("%s: got %v, want %v", name, err, target)
		}
	}
	for _, op := range operations {
		for _, n := range []int{2, 30} {
			for _, bad := range []float64{math.NaN(), math.Inf(1), math.Inf(-1)} {
				a := dominant(n, n)
				a.Set(n-1, 0, bad)
				_, err := op.run(a)
				want(op.name, err, blas.ErrNotFinite)
			}
		}
		shapes := []*mat.Dense{nil, {}}
		if op.square {
			shapes = append(shapes, dominant(3, 2))
		}
		for _, a := range shapes {
			_, err := op.run(a)
			want(op.name, err, blas.ErrShape)
		}
	}
	a, huge := dominant(3, 2), mat.NewDense(2, 2, []float64{1e308, 1e308, 1e308, 1e308})
	_, err := blas.Mul(a, a)
	want("Mul", err, blas.ErrShape)
	_, err = blas.Mul(nil, a)
	want("Mul", err, blas.ErrShape)
	_, err = blas.Mul(huge, huge)
	want("overflow of Mul", err, blas.ErrNotFinite)
	_, _, _, err = blas.SVD(huge)
	want("overflow of SVD", err, blas.ErrNotFinite)
	_, _, err = blas.LeastSquares(a, dominant(2, 2))
	want("LeastSquares", err, blas.ErrShape)
	for _, n := range []int{2, 30} {
		_, err = blas.Cholesky(scaled(-1, dominant(n, n)))
		want("Cholesky", err, blas.ErrNotPositiveDefinite)
	}
}

func TestMulTo(t *testing.T) {
	for _, size := range [][3]int{{3, 4, 5}, {500, 100, 95}, {95, 100, 500}, {31, 9001, 32}} {
		a, b, dst := gaussian(size[0], size[1], 1), gaussian(size[1], size[2], 2), gaussian(size[0], size[2], 3)
		dst.Set(0, 0, math.NaN())
		must(t, blas.MulTo(dst, a, b))
		near(t, fmt.Sprint("product ", size), dst, product(a, b))
	}
	a := dominant(3, 3)
	for name, dst := range map[string]*mat.Dense{"nil": nil, "too small": dominant(2, 3), "a factor": a} {
		if blas.MulTo(dst, a, a) == nil {
			t.Errorf("a destination that is %s passed", name)
		}
	}
}

func TestThousandConcurrentCallers(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(64))
	a := dominant(18, 18)
	want, start := digest(a), make(chan struct{})
	if !strings.HasPrefix(want, "digest") {
		t.Fatal(want)
	}
	var group sync.WaitGroup
	for range 1000 {
		group.Go(func() {
			<-start
			if got := digest(a); got != want {
				t.Errorf("got %s, want %s", got, want)
			}
		})
	}
	close(start)
	group.Wait()
}

// OpenBLAS reads its thread count on loading, so each setting needs a process.
func TestSameBytesOnAnyNumberOfCores(t *testing.T) {
	const child = "BLAS_TEST_CHILD"
	if os.Getenv(child) != "" {
		wide, err := blas.Mul(dominant(200, 150), dominant(150, 401))
		must(t, err)
		fmt.Println(digest(dominant(140, 140)), digest(dominant(20000, 15)), digest(wide))
		return
	}
	outputs := map[string]bool{}
	for _, cores := range []string{"1", "5"} {
		command := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
		command.Env = append(os.Environ(), child+"=1", "GOMAXPROCS="+cores, "OPENBLAS_NUM_THREADS="+cores)
		output, err := command.Output()
		must(t, err)
		line, _, _ := strings.Cut(string(output), "\n")
		if strings.Count(line, "digest") != 3 {
			t.Fatal(line)
		}
		outputs[line] = true
	}
	if len(outputs) != 1 {
		t.Errorf("the results differ: %v", outputs)
	}
}

func TestTallInputIsNotCopiedTwice(t *testing.T) {
	const m, n = 200_000, 10
	a := dominant(m, n)
	for name, most := range map[string]float64{"Mul": 0.1, "QR": 1.5, "SVD": 1.5, "PivotRows": 0.3} {
		for _, op := range operations {
			if op.name != name {
				continue
			}
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			_, err := op.run(a)
			must(t, err)
			runtime.ReadMemStats(&after)
			if share := float64(after.TotalAlloc-before.TotalAlloc) / (8 * m * n); share > most {
				t.Errorf("%s allocated %.2f times its input", name, share)
			}
		}
	}
}

func TestBackend(t *testing.T) {
	if native := blas.Backend() == "openblas"; native != strings.Contains(cgo.Config(), "OpenBLAS") {
		t.Errorf("the back end is %s, but the link is to %q", blas.Backend(), cgo.Config())
	}
	if _, ok := blas64.Implementation().(gonum.Implementation); !ok {
		t.Error("gonum's global back end has changed")
	}
}

func BenchmarkOperations(b *testing.B) {
	for _, op := range operations {
		for _, size := range [][2]int{{4, 4}, {30, 30}, {400, 400}, {1_000_000, 10}} {
			if op.square && size[0] != size[1] {
				continue
			}
			b.Run(fmt.Sprintf("%s/%dx%d", op.name, size[0], size[1]), func(b *testing.B) {
				a := dominant(size[0], size[1])
				b.ReportAllocs()
				for b.Loop() {
					_, err := op.run(a)
					must(b, err)
				}
			})
		}
	}
}
