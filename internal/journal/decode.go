package journal

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/tensordeli/tensordeli/internal/runs"
	"github.com/tensordeli/tensordeli/tensor"
)

// Contents is what a journal holds.
type Contents struct {
	// Header is the last one, and nil if not even the first line is whole.
	Header *Header
	// Entries are in the order measured, without repeats. NaN marks a cell that cannot be had.
	// A range has the coarse labels of every header, and the numbers of the entries.
	Entries *tensor.Entries
	// Headers are all that differ from the one before them.
	Headers []*Header
	// Command describes what measured the last entry.
	Command string
	// Size is the length in bytes of the part that is whole. It may lack its
	// last newline.
	Size int64
	// Torn says that a broken last line follows that part.
	Torn bool
}

// Decode reads a journal. A broken last line is what a crash leaves, and is
// passed over. Any other is an error, returned with its line's number from 1,
// or with 0 if it concerns the whole file.
func Decode(r io.Reader) (contents *Contents, line int, err error) {
	in := bufio.NewReader(r)
	d := &decoder{seen: map[string]int{}}
	if line, err := d.start(in); err != nil || d.Header == nil {
		return &d.Contents, line, err
	}
	for line = 2; ; line++ {
		text, err := in.ReadString('\n')
		if err != nil && !errors.Is(err, io.EOF) {
			return nil, 0, err
		}
		if text == "" {
			return d.finish(), 0, nil
		}
		err = d.line(text)
		if _, end := in.Peek(1); errors.Is(err, errTorn) && errors.Is(end, io.EOF) {
			d.Torn = true
			return d.finish(), 0, nil
		}
		if err != nil {
			return nil, line, err
		}
		d.Size += int64(len(text))
	}
}

var errTorn = errors.New("the line is damaged or was edited: its checksum is missing or wrong; delete it to have its cell measured again")

type decoder struct {
	Contents
	header  string         // the line of Header
	command string         // the last one named, which may have no entry yet
	seen    map[string]int // a cell's indices, printed → its position in Entries
	// indices has, for each range, the index in Entries of each number. They are in the order met.
	indices []map[float64]int32
	// numbers has those of Header's ranges.
	numbers [][]float64
}

// Starts says whether head is the start of a journal.
func Starts(head []byte) bool { return bytes.HasPrefix(head, []byte(magic)) }

func (d *decoder) start(in *bufio.Reader) (int, error) {
	if head, _ := in.Peek(len(magic)); !strings.HasPrefix(magic, string(head)) {
		return 0, fmt.Errorf("this is no journal, which starts with %q; give `Journal` a new file", strings.TrimSpace(magic))
	}
	line, err := in.ReadString('\n')
	if strings.Contains(strings.TrimSpace(line), "\r") { // or else the whole file would pass for a torn header
		return 0, errors.New("the journal's lines end in carriage returns; change them to newlines")
	}
	if errors.Is(err, io.EOF) {
		d.Torn = line != ""
		return 0, nil
	}
	if err != nil {
		return 0, err
	}
	if err := d.section(strings.TrimSpace(line)); err != nil {
		return 1, err
	}
	d.Size = int64(len(line))
	return 0, nil
}

// section takes the header of the entries that follow.
func (d *decoder) section(line string) error {
	h, err := ParseHeader(line)
	switch {
	case err != nil:
		return err
	case d.Header == nil:
		d.Entries = &tensor.Entries{Shape: slices.Clone(h.Shape), Modes: slices.Clone(h.Modes), Cells: tensor.Cells{Order: len(h.Shape)}}
		d.indices = make([]map[float64]int32, len(h.Shape))
		for k, mode := range h.Modes {
			if mode.Interval != "" {
				d.indices[k], d.Entries.Modes[k].Labels = map[float64]int32{}, nil
			}
		}
	case d.Headers[0].Difference(h) != "" || d.Header.Difference(h) != "":
		return errors.New("another journal starts here, with another shape, grid or tag; keep the two apart")
	}
	d.Header, d.Headers, d.header, d.numbers = h, append(d.Headers, h), line, make([][]float64, len(h.Shape))
	for k, mode := range h.Modes {
		if d.indices[k] == nil {
			continue
		}
		if d.numbers[k], d.Entries.Modes[k].Interval = mode.Numbers(), cmp.Or(mode.Interval, d.Entries.Modes[k].Interval); h.numbered[k] {
			mode = mode.Coarse()
		}
		for i, x := range mode.Numbers() {
			d.index(k, x, mode.Labels[i])
		}
	}
	return nil
}

func (d *decoder) index(k int, x float64, label string) int32 {
	i, found := d.indices[k][x]
	if mode := &d.Entries.Modes[k]; !found {
		i = int32(len(mode.Labels))
		d.indices[k][x], mode.Labels, d.Entries.Shape[k] = i, append(mode.Labels, label), int(i)+1
	}
	return i
}

// finish sorts the ranges that have gained numbers.
func (d *decoder) finish() *Contents {
	modes, gained := slices.Clone(d.Entries.Modes), false
	for k, mode := range modes {
		if !slices.Equal(mode.Labels, d.Headers[0].Modes[k].Labels) {
			modes[k], gained = runs.Union(mode), true
		}
	}
	if gained {
		d.Entries, _ = runs.Split(d.Entries, modes)
	}
	return &d.Contents
}

func (d *decoder) line(line string) error {
	text := strings.TrimSpace(line)
	if text != "" && text[0] != '#' {
		return d.entry(text)
	}
	if !strings.HasSuffix(line, "\n") {
		return errTorn
	}
	if strings.HasPrefix(text, magic) && text != d.header {
		return d.section(text)
	}
	if quoted, ok := strings.CutPrefix(text, commandMark); ok {
		if command, err := strconv.Unquote(quoted); err == nil {
			d.command = command
		}
	}
	return nil
}

func (d *decoder) entry(text string) error {
	text, sum, _ := strings.Cut(text, " #")
	if got, err := strconv.ParseUint(sum, 16, 32); err != nil || len(sum) != 8 || uint32(got) != crc32.ChecksumIEEE([]byte(text)) {
		return errTorn
	}
	words, e := strings.Fields(text), d.Entries
	cell, value, err := d.parse(words)
	if err != nil {
		return err
	}
	d.Command = d.command
	name := fmt.Sprint(cell)
	if at, ok := d.seen[name]; ok {
		if earlier := e.Values[at]; cmp.Compare(earlier, value) != 0 {
			return fmt.Errorf("cell %v has the value %v here and %v earlier; delete the line that is wrong", words[:len(cell)], value, earlier)
		}
		return nil
	}
	d.seen[name] = e.Len()
	e.Cells.Index, e.Values = append(e.Cells.Index, cell...), append(e.Values, value)
	return nil
}

func (d *decoder) parse(words []string) (cell []int32, value float64, err error) {
	order := len(d.Header.Shape)
	if len(words) != order+1 {
		return nil, 0, fmt.Errorf("the line has %d numbers, but shape %v needs %d indices and a value", len(words), []int(d.Header.Shape), order)
	}
	cell = make([]int32, order)
	for k := range cell {
		if cell[k], err = d.place(k, words[k]); err != nil {
			return nil, 0, err
		}
	}
	if value, err = strconv.ParseFloat(words[order], 64); err != nil || math.IsInf(value, 0) {
		return nil, 0, fmt.Errorf("%.40q is neither a finite number nor nan", words[order])
	}
	return cell, value, nil
}

// place returns the index in Entries that a word of an entry gives to mode k.
func (d *decoder) place(k int, word string) (int32, error) {
	h, numbers := d.Header, d.numbers[k]
	if h.numbered[k] && numbers != nil {
		x, err := strconv.ParseFloat(word, 64)
		if low, high := numbers[0], numbers[len(numbers)-1]; err != nil || !(low <= x && x <= high) {
			return 0, fmt.Errorf("%.30q is no number of mode %d, which runs from %v to %v", word, k, low, high)
		}
		return d.index(k, x, word), nil
	}
	i, err := strconv.ParseInt(word, 10, 32)
	if err != nil || i < 0 || int(i) >= h.Shape[k] {
		return 0, fmt.Errorf("%.20q is no index of mode %d, which runs from 0 to %d", word, k, h.Shape[k]-1)
	}
	if numbers != nil {
		return d.indices[k][numbers[i]], nil
	}
	return int32(i), nil
}
