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
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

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

// Narrow returns text whose digits are ASCII and whose lines end in \n: r
// itself if it is such, so that it need not fit in memory.
func Narrow(r *io.SectionReader, notes *fault.Notes) (*io.SectionReader, error) {
	head := Head(r)
	if !bytes.Contains(head, []byte{0}) && (bytes.Contains(head, []byte("\n")) || !bytes.Contains(head, []byte("\r"))) {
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

// decode follows a byte order mark, and otherwise code. What fits neither becomes U+FFFD.
func decode(s string, code encoding.Encoding) string {
	s, _, _ = transform.String(unicode.BOMOverride(code.NewDecoder()), s) // Decoders replace, and do not fail.
	return tidy(s)
}

// Peek decodes the head of a file, well enough to tell its format.
func Peek(head []byte) string { return decode(string(head), encoding.Nop) }

func tidy(s string) string {
	for strings.HasPrefix(s, BOM) {
		s = s[len(BOM):]
	}
	s = strings.TrimRight(s, "\x1a") // the end-of-file mark of DOS
	return strings.ReplaceAll(strings.ReplaceAll(s, "\r\n", "\n"), "\r", "\n")
}

// Read returns the whole text of r. What is neither UTF-8 nor marked as UTF-16 is
// taken to be in the named encoding, or in Windows-1252 if the name is empty.
func Read(r *io.SectionReader, legacy string, notes *fault.Notes) (string, error) {
	if strings.Contains(Peek(Head(r)), "\x00") {
		return "", errors.New("the file is no text, and in none of the binary formats that can be read: .npy, .npz, .mat, .xlsx, " +
			"or an ENVI cube beside its .hdr; if it is text, save it as UTF-8")
	}
	if err := limit.CheckMemory(2 * float64(r.Size())); err != nil { // as stored, and decoded
		return "", err
	}
	var content strings.Builder
	content.Grow(int(r.Size()))
	if _, err := io.Copy(&content, io.NewSectionReader(r, 0, r.Size())); err != nil {
		return "", err
	}
	code, name := encoding.Nop, cmp.Or(legacy, "windows-1252")
	if !utf8.ValidString(content.String()) {
		code = Lookup(name)
	}
	s, number := decode(content.String(), code), 0
	for line := range strings.Lines(s) {
		if number++; len(line) > limit.Line {
			return "", &fault.Located{Line: number, Err: ErrLongLine}
		}
		if code != encoding.Nop && strings.ContainsRune(line, utf8.RuneError) {
			return "", fault.At(number, "this line is neither Unicode nor %s; name its `Encoding`, such as gbk or shift-jis, or save the file as UTF-8", name)
		}
	}
	if code != encoding.Nop && legacy == "" && !strings.Contains(content.String(), "\x00") { // UTF-16 has zeros.
		notes.Warn("encoding-guessed", "the text is not UTF-8 and was read as Windows-1252, so check letters outside ASCII, or name another `Encoding`, such as gbk or shift-jis")
	}
	return s, nil
}
