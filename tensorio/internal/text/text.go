// Package text turns the bytes of a text file into UTF-8 with \n line ends.
package text

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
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

// Narrow returns text whose digits are ASCII and whose lines end in \n: r
// itself if it is such, so that it need not fit in memory.
func Narrow(r *io.SectionReader, notes *fault.Notes) (*io.SectionReader, error) {
	head := Head(r)
	if code, _ := wide(head); code == nil && (bytes.Contains(head, []byte("\n")) || !bytes.Contains(head, []byte("\r"))) {
		return r, nil
	}
	s, err := Read(r, "", notes)
	return io.NewSectionReader(strings.NewReader(s), 0, int64(len(s))), err
}

// Lookup returns the encoding with a name of the WHATWG standard or of a Windows
// code page, or nil.
func Lookup(name string) encoding.Encoding {
	name = strings.ToLower(name)
	alias := map[string]string{"cp932": "sjis", "shiftjis": "sjis", "cp936": "gbk", "cp949": "euc-kr", "cp950": "big5", "latin-1": "latin1", "cp437": "437", "cp850": "850"}[name]
	if code, err := htmlindex.Get(cmp.Or(alias, name)); err == nil {
		return code
	}
	code, _ := ianaindex.IANA.Encoding(cmp.Or(alias, name)) // It is nil for a name that is not known.
	return code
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

// Read returns the whole text of r. What is not Unicode is taken to be in the
// named encoding, or in Windows-1252 if the name is empty.
func Read(r *io.SectionReader, legacy string, notes *fault.Notes) (string, error) {
	head := Head(r)
	code, name := wide(head)
	if code == nil && bytes.IndexByte(head, 0) >= 0 {
		return "", errors.New("the file is no text, and in none of the binary formats that can be read: .npy, .npz, .mat, .xlsx, or an ENVI cube beside its .hdr")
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
	if code == nil && legacy != "" && !utf8.ValidString(s) {
		code, name = Lookup(legacy), legacy
	}
	if code == nil && !utf8.ValidString(s) {
		s = strings.TrimPrefix(s, BOM)
		notes.Warn("encoding-guessed", "the text is not UTF-8; what is not was read as Windows-1252, so check letters outside ASCII, or name another `Encoding`, such as gbk or shift-jis")
		s = fromWindows(s)
	}
	if code != nil {
		notes.Tell("the text is %s", name)
		var err error
		if s, err = code.NewDecoder().String(s); err != nil {
			return "", err
		}
		if at := strings.IndexRune(s, utf8.RuneError); at >= 0 && name == legacy {
			return "", fault.At(1+strings.Count(s[:at], "\n"), "this line is not in `Encoding` %s; name another, or save the file as UTF-8", legacy)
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
