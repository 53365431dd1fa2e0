package tensorio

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

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
)

// A journal is a header line, and then one line for each entry:
//
//	# deli journal 1 {"shape":[40,50,60]}
//	# command "./solve"
//	3 0 17 0.25 #ed84884b
//
// An entry ends in the CRC-32 of the text before " #". Without it, what is
// left of a torn value would pass for another number.
const (
	journalMagic   = "# deli journal "
	journalVersion = "1"
	journalCommand = "# command "
)

type journalHeader struct {
	Shape tensor.Shape  `json:"shape"`
	Tag   string        `json:"tag,omitempty"`
	Modes []tensor.Mode `json:"modes,omitempty"`
}

// JournalContents is what a journal holds.
type JournalContents struct {
	// Entries are in the order measured, without repeats. NaN marks a cell
	// that cannot be had. Entries is nil if not even the header is whole.
	Entries *tensor.Entries
	Tag     string
	// Command describes what measured the last entry.
	Command string
	// Size is the length in bytes of the part that is whole. It may lack its
	// last newline.
	Size int64
	// Torn says that a broken last line follows that part.
	Torn bool
}

// AppendJournalHeader appends the first line of a journal to dst.
func AppendJournalHeader(dst []byte, shape tensor.Shape, modes []tensor.Mode, tag string) []byte {
	header, _ := json.Marshal(journalHeader{shape, tag, modes}) // numbers and strings cannot fail
	return fmt.Appendf(dst, "%s%s %s\n", journalMagic, journalVersion, header)
}

// AppendJournalEntries appends a line for each entry to dst. A command that is
// not empty goes first, and describes what measured them and all later ones.
func AppendJournalEntries(dst []byte, command string, cells tensor.Cells, values []float64) []byte {
	if command != "" {
		dst = fmt.Appendf(dst, "%s%q\n", journalCommand, command)
	}
	for c, value := range values[:min(len(values), cells.Len())] {
		start := len(dst)
		for _, i := range cells.At(c) {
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

// DecodeJournal reads a journal; name is for messages. A broken last line is
// what a crash leaves, and is passed over. Any other is an error.
func DecodeJournal(r io.Reader, name string) (*JournalContents, error) {
	contents, err := decodeJournal(r)
	return contents, inFile(name, err)
}

func decodeJournal(r io.Reader) (*JournalContents, error) {
	in := bufio.NewReader(r)
	d := &journalDecoder{seen: map[string]int{}}
	if err := d.header(in); err != nil || d.Entries == nil {
		return &d.JournalContents, err
	}
	for number := 2; ; number++ {
		line, err := in.ReadString('\n')
		if err != nil && !errors.Is(err, io.EOF) {
			return nil, err
		}
		if line == "" {
			return &d.JournalContents, nil
		}
		err = d.line(line)
		if _, end := in.Peek(1); errors.Is(err, errTorn) && errors.Is(end, io.EOF) {
			d.Torn = true
			return &d.JournalContents, nil
		}
		if err != nil {
			return nil, fault.At(number, "%v", err)
		}
		d.Size += int64(len(line))
	}
}

var errTorn = errors.New("the line is damaged or was edited: its checksum is missing or wrong; delete it to have its cell measured again")

type journalDecoder struct {
	JournalContents
	first   string         // the header line
	command string         // the last one named, which may have no entry yet
	seen    map[string]int // a cell's indices, printed → its position in Entries
}

func isJournal(head []byte) bool { return bytes.HasPrefix(head, []byte(journalMagic)) }

func (d *journalDecoder) header(in *bufio.Reader) error {
	if head, _ := in.Peek(len(journalMagic)); !strings.HasPrefix(journalMagic, string(head)) {
		return fmt.Errorf("this is no journal, which starts with %q; give --journal a new file", journalMagic+journalVersion)
	}
	line, err := in.ReadString('\n')
	if strings.Contains(strings.TrimSpace(line), "\r") { // or else the whole file would pass for a torn header
		return errors.New("the journal's lines end in carriage returns; change them to newlines")
	}
	if errors.Is(err, io.EOF) {
		d.Torn = line != ""
		return nil
	}
	if err != nil {
		return err
	}
	version, text, _ := strings.Cut(strings.TrimPrefix(line, journalMagic), " ")
	if version != journalVersion {
		return fault.At(1, "the journal has format version %.20q, and this deli reads version %s; use a newer deli", strings.TrimSpace(version), journalVersion)
	}
	var header journalHeader
	if err := json.Unmarshal([]byte(text), &header); err != nil {
		return fault.At(1, "the journal's header is damaged: %v", err)
	}
	entries := &tensor.Entries{Shape: header.Shape, Modes: header.Modes, Cells: tensor.Cells{Order: len(header.Shape)}}
	if err := entries.Validate(); err != nil {
		return fault.At(1, "%v", err)
	}
	d.Entries, d.Tag, d.Size, d.first = entries, header.Tag, int64(len(line)), strings.TrimSpace(line)
	return nil
}

func (d *journalDecoder) line(line string) error {
	text := strings.TrimSpace(line)
	if text != "" && text[0] != '#' {
		return d.entry(text)
	}
	if !strings.HasSuffix(line, "\n") {
		return errTorn
	}
	if strings.HasPrefix(text, journalMagic) && text != d.first {
		return errors.New("another journal starts here, with another shape, grid or tag; keep the two apart")
	}
	if quoted, ok := strings.CutPrefix(text, journalCommand); ok {
		if command, err := strconv.Unquote(quoted); err == nil {
			d.command = command
		}
	}
	return nil
}

func (d *journalDecoder) entry(text string) error {
	text, sum, _ := strings.Cut(text, " #")
	if got, err := strconv.ParseUint(sum, 16, 32); err != nil || len(sum) != 8 || uint32(got) != crc32.ChecksumIEEE([]byte(text)) {
		return errTorn
	}
	e := d.Entries
	cell, value, err := parseJournalEntry(text, e.Shape)
	if err != nil {
		return err
	}
	d.Command = d.command
	name := fmt.Sprint(cell)
	if at, ok := d.seen[name]; ok {
		if earlier := e.Values[at]; cmp.Compare(earlier, value) != 0 {
			return fmt.Errorf("cell %v has the value %v here and %v earlier; delete the line that is wrong", cell, value, earlier)
		}
		return nil
	}
	d.seen[name] = e.Len()
	e.Cells.Index, e.Values = append(e.Cells.Index, cell...), append(e.Values, value)
	return nil
}

func parseJournalEntry(text string, shape tensor.Shape) (cell []int32, value float64, err error) {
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

// readJournal reads a journal as data, also while a run appends to it.
func readJournal(in *input, _ *Options) (*Data, error) {
	contents, err := decodeJournal(in)
	if err != nil {
		return nil, err
	}
	if contents.Entries == nil {
		return nil, errors.New("the journal ends inside its header, and holds no entries")
	}
	data := &Data{Entries: contents.Entries, Format: Journal}
	if contents.Tag != "" {
		data.Reading = append(data.Reading, fmt.Sprintf("tag %q", contents.Tag))
	}
	if contents.Command != "" {
		data.Reading = append(data.Reading, fmt.Sprintf("last measured by %q", contents.Command))
	}
	if contents.Torn {
		data.Warnings = append(data.Warnings, "the journal's last line is torn, and was left out")
	}
	return data, nil
}
