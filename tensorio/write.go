package tensorio

import (
	"fmt"
	"io"
	"iter"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tensordeli/tensordeli/internal/notice"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/limit"
	"github.com/tensordeli/tensordeli/tensorio/internal/list"
	"github.com/tensordeli/tensordeli/tensorio/internal/mat5"
)

// Write saves data in the format that the extension of path names: .npy, .npz,
// .mat, .hdr (ENVI, with the cube in an .img beside it), .tns, .sptensor or
// .txt (sptensor text), .csv or .tsv. The warnings say what the format cannot
// hold; [Losses] has their codes.
func Write(path string, d *Data) (warnings []string, err error) {
	return write(path, d, nil)
}

// WriteFilled is [Write] with the gaps filled by a model. Known values stay as
// they are, and an index that had no entries stays a gap. If d has no Entries,
// it writes the model's value at every cell. Memory does not grow with the
// number of cells.
func WriteFilled(path string, d *Data, m *tensor.Model) (warnings []string, err error) {
	if err := m.Validate(); err != nil {
		return nil, inFile(path, err)
	}
	return write(path, d, m)
}

// WriteStd is [WriteFilled] for a model's standard deviation at every cell; see
// [tensor.Model.Std]. Of d, which may be nil, it uses only an ENVI header.
// [Losses] has its warnings.
func WriteStd(path string, d *Data, m *tensor.Model) error {
	if err := m.Validate(); err != nil {
		return inFile(path, err)
	}
	if m.Variance == nil {
		return inFile(path, tensor.ErrNoVariance)
	}
	c, err := newContent(nil, m)
	if err != nil {
		return inFile(path, err)
	}
	if c.value, c.std = "std", true; d != nil {
		c.envi = d.envi.OfSpread()
	}
	_, err = c.save(path)
	return err
}

// CheckFilled reports whether [WriteFilled] or [WriteStd] could write a tensor of
// this shape to path, so that a long run need not end in that error.
func CheckFilled(path string, shape tensor.Shape) error {
	if _, err := encoderFor(path, shape, true); err != nil {
		return inFile(path, err)
	}
	return CheckWritable(path)
}

// Losses returns the warnings, with their codes, of writing a tensor with these
// modes to path. It writes nothing.
func Losses(path string, modes []tensor.Mode) []tensor.Notice {
	keeps := encoders[strings.ToLower(filepath.Ext(path))].keeps
	for k, mode := range modes {
		if len(mode.Labels) > 0 && keeps != nil && !keeps(k) {
			return []tensor.Notice{notice.New("labels-lost", "%s cannot hold the labels; .csv, .npz and .mat can", path)}
		}
	}
	return nil
}

// An encoder writes one format.
type encoder struct {
	write func(w io.Writer, c *content) error
	dense bool                           // it stores gaps too
	check func(shape tensor.Shape) error // its own limits; may be nil
	keeps func(k int) bool               // whether it holds the labels of a mode; nil if it holds all
}

func noMode(int) bool { return false }

var encoders = map[string]encoder{
	".npy":      {write: writeNPY, dense: true, keeps: noMode},
	".npz":      {write: writeNPZ, dense: true},
	".mat":      {write: writeMAT, dense: true, check: mat5.CheckSize},
	".hdr":      {write: writeENVI, dense: true, check: checkENVI, keeps: func(k int) bool { return k == 2 }},
	".tns":      {write: writeTNS, keeps: noMode},
	".sptensor": {write: writeSptensor, keeps: noMode},
	".csv":      {write: writeTable},
	".tsv":      {write: writeTable},
	".txt":      {write: writeSptensor, keeps: noMode},
}

func encoderFor(path string, shape tensor.Shape, filled bool) (encoder, error) {
	e, known := encoders[strings.ToLower(filepath.Ext(path))]
	switch {
	case !known:
		return e, fmt.Errorf("the extension %q names no format; use .npy, .npz, .mat, .hdr, .tns, .sptensor, .csv or .tsv", filepath.Ext(path))
	case (filled || e.dense) && shape.Size() > limit.Dense:
		return e, fmt.Errorf("shape %v has %.3g cells, over the limit of %d for dense output; keep the entries in a .tns or .csv, and get single cells from deli predict",
			shape, shape.Size(), int64(limit.Dense))
	case e.check != nil:
		return e, e.check(shape)
	}
	return e, nil
}

func write(path string, d *Data, m *tensor.Model) (warnings []string, err error) {
	c, err := newContent(d, m)
	if err != nil {
		return nil, inFile(path, err)
	}
	return c.save(path)
}

func (c *content) save(path string) (warnings []string, err error) {
	e, err := encoderFor(path, c.Shape, c.model != nil)
	if err != nil {
		return nil, inFile(path, err)
	}
	for _, n := range Losses(path, c.Modes) {
		warnings = append(warnings, n.Text)
	}
	c.path = path
	return warnings, WriteFile(path, func(w io.Writer) error { return e.write(w, c) })
}

// savedTexts yields the arrays of mode names and labels that go beside the data.
func savedTexts(modes []tensor.Mode) iter.Seq2[string, []string] {
	return func(yield func(string, []string) bool) {
		var names []string
		for k, mode := range modes {
			if names = append(names, mode.Name); len(mode.Labels) > 0 && !yield(labelsName(k), mode.Labels) {
				return
			}
		}
		if slices.ContainsFunc(names, func(name string) bool { return name != "" }) {
			yield(namesName, names)
		}
	}
}

func writeTNS(w io.Writer, c *content) error {
	if err := list.WriteHeader(w, c.Shape, false, 0); err != nil {
		return err
	}
	return writeEntries(w, c)
}

func writeSptensor(w io.Writer, c *content) error {
	count := 0
	err := c.listed(func(_ tensor.Cells, values []float64) error {
		for _, v := range values {
			if !math.IsNaN(v) {
				count++
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	if err := list.WriteHeader(w, c.Shape, true, count); err != nil {
		return err
	}
	return writeEntries(w, c)
}

func writeEntries(w io.Writer, c *content) error {
	var line []byte
	return c.listed(func(cells tensor.Cells, values []float64) error {
		for i, v := range values {
			if math.IsNaN(v) {
				continue
			}
			line = list.AppendEntry(line[:0], cells.At(i), v)
			if _, err := w.Write(line); err != nil {
				return err
			}
		}
		return nil
	})
}
