// Package text turns the bytes of a text file into UTF-8 with \n line ends.
package text

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/limit"
)

// BOM is the byte order mark, as UTF-8.
const BOM = "\ufeff"

// ErrLongLine is the error for a line over the limit.
var ErrLongLine = fmt.Errorf("the line is over the limit of %d MiB", limit.Line>>20)

// Head returns the first bytes of r, enough to tell its format.
func Head(r *io.SectionReader) []byte {
	head := make([]byte, min(r.Size(), 64<<10))
	n, _ := r.ReadAt(head, 0) // The reading proper meets the same error and reports it.
	return head[:n]
}

// wide recognises UTF-16 and UTF-32, by a mark or by their zero bytes.
func wide(head []byte) (encoding.Encoding, string) {
	starts := func(s string) bool { return bytes.HasPrefix(head, []byte(s)) }
	switch {
	case starts("\xff\xfe\x00\x00"), starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), "UTF-32"
	case starts("\xff\xfe"), starts("\xfe\xff"), len(head) >= 4 && head[0] != 0 && head[1] == 0 && head[2] != 0 && head[3] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "UTF-16"
	case len(head) >= 4 && head[0] == 0 && head[1] != 0 && head[2] == 0 && head[3] != 0:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM), "UTF-16"
	}
	return nil, ""
}

// Narrow reports whether a file that starts with head can be read as it is:
// its digits are ASCII and its lines end in \n.
func Narrow(head []byte) bool {
	code, _ := wide(head)
	return code == nil && (bytes.Contains(head, []byte("\n")) || !bytes.Contains(head, []byte("\r")))
}

// Peek decodes the head of a file as far as it can.
func Peek(head []byte) string {
	if code, _ := wide(head); code != nil {
		head, _ = code.NewDecoder().Bytes(head) // It replaces what it cannot decode.
	}
	return tidy(string(head))
}

func tidy(s string) string {
	for strings.HasPrefix(s, BOM) {
		s = s[len(BOM):]
	}
	s = strings.TrimRight(s, "\x1a") // the end-of-file mark of DOS
	return strings.ReplaceAll(strings.ReplaceAll(s, "\r\n", "\n"), "\r", "\n")
}

// Read returns the whole text of r. What is not Unicode is taken for Windows-1252.
func Read(r *io.SectionReader, notes *fault.Notes) (string, error) {
	head := Head(r)
	code, name := wide(head)
	if code == nil && bytes.IndexByte(head, 0) >= 0 {
		return "", errors.New("the file has zero bytes, so it is no text, and it is no known binary format (.npy, .npz, .mat, or an ENVI cube beside its .hdr)")
	}
	if err := limit.CheckMemory(float64(r.Size())); err != nil {
		return "", err
	}
	var content strings.Builder
	content.Grow(int(r.Size()))
	if _, err := io.Copy(&content, io.NewSectionReader(r, 0, r.Size())); err != nil {
		return "", err
	}
	s := content.String()
	if code == nil && !utf8.ValidString(s) {
		s = strings.TrimPrefix(s, BOM)
		notes.Warn("encoding-guessed", "the text is not UTF-8; what is not was read as Windows-1252, so check letters outside ASCII")
		s = fromWindows(s)
	}
	if code != nil {
		notes.Tell("the text is %s", name)
		var err error
		if s, err = code.NewDecoder().String(s); err != nil {
			return "", err
		}
	}
	s = tidy(s)
	number := 0
	for line := range strings.Lines(s) {
		if number++; len(line) > limit.Line {
			return "", &fault.Located{Line: number, Err: ErrLongLine}
		}
	}
	return s, nil
}

// fromWindows decodes line by line, since files get pasted together.
func fromWindows(s string) string {
	var out strings.Builder
	for line := range strings.Lines(s) {
		if utf8.ValidString(line) {
			out.WriteString(line)
			continue
		}
		for i := range len(line) {
			out.WriteRune(charmap.Windows1252.DecodeByte(line[i]))
		}
	}
	return out.String()
}

// Section wraps text for a parser that reads at offsets.
func Section(s string) *io.SectionReader {
	return io.NewSectionReader(strings.NewReader(s), 0, int64(len(s)))
}
