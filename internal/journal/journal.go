// Package journal is the file format in which package oracle keeps values, and
// which package tensorio reads as data. It imports nothing of this module, so
// that both may use it.
//
// A journal is a header line, and then one line for each entry:
//
//	# deli journal 1 {"shape":[40,50,60]}
//	# command "./solve"
//	3 0 17 0.25 #ed84884b
//
// An entry ends in the CRC-32 of the text before " #". Without it, what is
// left of a torn value would pass for another number.
package journal

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math"
	"strconv"
	"strings"
)

const (
	magic       = "# deli journal "
	version     = "1"
	commandMark = "# command "
)

// Header says what a journal is for. M is tensor.Mode.
type Header[M any] struct {
	Shape []int  `json:"shape"`
	Tag   string `json:"tag,omitempty"`
	Modes []M    `json:"modes,omitempty"`
}

// Contents is what a journal holds.
type Contents[M any] struct {
	// Header is nil if not even the first line is whole. The caller checks it.
	*Header[M]
	// Index and Values are the entries in the order measured, without repeats.
	// NaN marks a cell that cannot be had.
	Index  []int32
	Values []float64
	// Command describes what measured the last entry.
	Command string
	// Size is the length in bytes of the part that is whole. It may lack its
	// last newline.
	Size int64
	// Torn says that a broken last line follows that part.
	Torn bool
}

// AppendHeader appends the first line of a journal to dst.
func AppendHeader[M any](dst []byte, shape []int, modes []M, tag string) []byte {
	header, _ := json.Marshal(Header[M]{shape, tag, modes}) // numbers and strings cannot fail
	return fmt.Appendf(dst, "%s%s %s\n", magic, version, header)
}

// AppendEntries appends a line for each value to dst; index has the same number
// of indices for each. A command that is not empty goes first, and describes
// what measured them and all later ones.
func AppendEntries(dst []byte, command string, index []int32, values []float64) []byte {
	if command != "" {
		dst = fmt.Appendf(dst, "%s%q\n", commandMark, command)
	}
	order := len(index) / max(len(values), 1)
	for c, value := range values {
		start := len(dst)
		for _, i := range index[c*order : (c+1)*order] {
			dst = append(strconv.AppendInt(dst, int64(i), 10), ' ')
		}
		if math.IsNaN(value) {
			dst = append(dst, "nan"...)
		} else {
			dst = strconv.AppendFloat(dst, value, 'g', -1, 64)
		}
		dst = fmt.Appendf(dst, " #%08x\n", crc32.ChecksumIEEE(dst[start:]))
	}
	return dst
}

// MostBytes returns the most that AppendEntries can append for so many entries.
func MostBytes(shape []int, command string, count int) int64 {
	last := make([]int32, len(shape))
	for k, side := range shape {
		last[k] = int32(side - 1)
	}
	const longestValue = -2.2250738585072014e-308
	line := AppendEntries(nil, "", last, []float64{longestValue})
	return int64(len(AppendEntries(nil, command, nil, nil))) + int64(count)*int64(len(line))
}

// Count returns the number of entries in lines that AppendEntries made.
func Count(lines []byte) (entries int) {
	for line := range bytes.Lines(lines) {
		if line[0] != '#' {
			entries++
		}
	}
	return entries
}

// Decode reads a journal. A broken last line is what a crash leaves, and is
// passed over. Any other is an error, returned with its line's number from 1,
// or with 0 if it concerns the whole file.
func Decode[M any](r io.Reader) (contents *Contents[M], line int, err error) {
	in := bufio.NewReader(r)
	d := &decoder[M]{seen: map[string]int{}}
	if line, err := d.header(in); err != nil || d.Header == nil {
		return &d.Contents, line, err
	}
	for line = 2; ; line++ {
		text, err := in.ReadString('\n')
		if err != nil && !errors.Is(err, io.EOF) {
			return nil, 0, err
		}
		if text == "" {
			return &d.Contents, 0, nil
		}
		err = d.line(text)
		if _, end := in.Peek(1); errors.Is(err, errTorn) && errors.Is(end, io.EOF) {
			d.Torn = true
			return &d.Contents, 0, nil
		}
		if err != nil {
			return nil, line, err
		}
		d.Size += int64(len(text))
	}
}

var errTorn = errors.New("the line is damaged or was edited: its checksum is missing or wrong; delete it to have its cell measured again")

type decoder[M any] struct {
	Contents[M]
	first   string         // the header line
	command string         // the last one named, which may have no entry yet
	seen    map[string]int // a cell's indices, printed → its position in Values
}

// Starts says whether head is the start of a journal.
func Starts(head []byte) bool { return bytes.HasPrefix(head, []byte(magic)) }

func (d *decoder[M]) header(in *bufio.Reader) (int, error) {
	if head, _ := in.Peek(len(magic)); !strings.HasPrefix(magic, string(head)) {
		return 0, fmt.Errorf("this is no journal, which starts with %q; give `Journal` a new file", magic+version)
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
	got, text, _ := strings.Cut(strings.TrimPrefix(line, magic), " ")
	if got != version {
		return 1, fmt.Errorf("the journal has format version %.20q, and this deli reads version %s; use a newer deli", strings.TrimSpace(got), version)
	}
	var header Header[M]
	if err := json.Unmarshal([]byte(text), &header); err != nil {
		return 1, fmt.Errorf("the journal's header is damaged: %w", err)
	}
	d.Header, d.Size, d.first = &header, int64(len(line)), strings.TrimSpace(line)
	return 0, nil
}

func (d *decoder[M]) line(line string) error {
	text := strings.TrimSpace(line)
	if text != "" && text[0] != '#' {
		return d.entry(text)
	}
	if !strings.HasSuffix(line, "\n") {
		return errTorn
	}
	if strings.HasPrefix(text, magic) && text != d.first {
		return errors.New("another journal starts here, with another shape, grid or tag; keep the two apart")
	}
	if quoted, ok := strings.CutPrefix(text, commandMark); ok {
		if command, err := strconv.Unquote(quoted); err == nil {
			d.command = command
		}
	}
	return nil
}

func (d *decoder[M]) entry(text string) error {
	text, sum, _ := strings.Cut(text, " #")
	if got, err := strconv.ParseUint(sum, 16, 32); err != nil || len(sum) != 8 || uint32(got) != crc32.ChecksumIEEE([]byte(text)) {
		return errTorn
	}
	cell, value, err := parseEntry(text, d.Shape)
	if err != nil {
		return err
	}
	d.Command = d.command
	name := fmt.Sprint(cell)
	if at, ok := d.seen[name]; ok {
		if earlier := d.Values[at]; cmp.Compare(earlier, value) != 0 {
			return fmt.Errorf("cell %v has the value %v here and %v earlier; delete the line that is wrong", cell, value, earlier)
		}
		return nil
	}
	d.seen[name] = len(d.Values)
	d.Index, d.Values = append(d.Index, cell...), append(d.Values, value)
	return nil
}

func parseEntry(text string, shape []int) (cell []int32, value float64, err error) {
	words := strings.Fields(text)
	if len(words) != len(shape)+1 {
		return nil, 0, fmt.Errorf("the line has %d numbers, but shape %v needs %d indices and a value", len(words), shape, len(shape))
	}
	cell = make([]int32, len(shape))
	for k, side := range shape {
		i, err := strconv.ParseInt(words[k], 10, 32)
		if err != nil || i < 0 || int(i) >= side {
			return nil, 0, fmt.Errorf("%.20q is no index of mode %d, which runs from 0 to %d", words[k], k, side-1)
		}
		cell[k] = int32(i)
	}
	if value, err = strconv.ParseFloat(words[len(shape)], 64); err != nil || math.IsInf(value, 0) {
		return nil, 0, fmt.Errorf("%.40q is neither a finite number nor nan", words[len(shape)])
	}
	return cell, value, nil
}
