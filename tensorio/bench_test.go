package tensorio_test

import (
	"bufio"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"testing"
)

// scattered writes count entries of an order-3 tensor in random order, with 17
// digits, as a .tns list or a .csv table with labels.
func scattered(b *testing.B, ext string, side, count int) string {
	path := filepath.Join(b.TempDir(), "x"+ext)
	f, err := os.Create(path)
	must(b, err)
	w, rng := bufio.NewWriter(f), rand.New(rand.NewPCG(1, 1))
	line, prefix, separator := []byte{}, "", byte(' ')
	if ext == ".csv" {
		line, prefix, separator = []byte("a,b,c,value\n"), "s", ','
	}
	step := side * side * side / count // One cell from each stretch makes them distinct.
	for _, stretch := range rng.Perm(count) {
		cell := stretch*step + rng.IntN(step)
		for _, i := range []int{cell / side / side, cell / side % side, cell % side} {
			line = append(strconv.AppendInt(append(line, prefix...), int64(i+1), 10), separator)
		}
		_, err = w.Write(append(strconv.AppendFloat(line, rng.NormFloat64()*1e-4, 'g', 17, 64), '\n'))
		line = line[:0]
	}
	must(b, err)
	must(b, w.Flush())
	must(b, f.Close())
	return path
}

// BenchmarkRead reports time and allocation for each entry. Both are linear if
// those figures agree at 10⁶ and 10⁷ entries.
func BenchmarkRead(b *testing.B) {
	for _, c := range []struct {
		ext         string
		side, count int
	}{{".tns", 1000, 1e6}, {".tns", 1000, 1e7}, {".tns", 20000, 3e6}, {".csv", 1000, 1e6}, {".csv", 1000, 1e7}} {
		b.Run(fmt.Sprintf("format=%s/side=%d/entries=%d", c.ext[1:], c.side, c.count), func(b *testing.B) {
			path := scattered(b, c.ext, c.side, c.count)
			size := allocated(func() {
				for b.Loop() {
					equal(b, read(b, path, nil).Len(), c.count)
				}
			})
			entries := float64(b.N * c.count)
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/entries, "ns/entry")
			b.ReportMetric(float64(size)/entries, "B/entry")
		})
	}
}

// BenchmarkReadMatrix reads 1500×1500 values with their axes.
func BenchmarkReadMatrix(b *testing.B) {
	const side = 1500
	rng := rand.New(rand.NewPCG(1, 1))
	var text []byte
	for i := range side + 1 {
		if i > 0 {
			text = strconv.AppendInt(text, int64(i), 10)
		}
		for j := range side {
			if text = append(text, ','); i == 0 {
				text = strconv.AppendInt(text, int64(200+j), 10)
			} else {
				text = strconv.AppendFloat(text, 100*rng.NormFloat64(), 'g', 6, 64)
			}
		}
		text = append(text, '\n')
	}
	path := filepath.Join(b.TempDir(), "x.csv")
	must(b, os.WriteFile(path, text, 0o600))
	b.ReportAllocs()
	for b.Loop() {
		equal(b, read(b, path, nil).Len(), side*side)
	}
}
