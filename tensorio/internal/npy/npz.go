package npy

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/tensordeli/tensordeli/tensorio/internal/dense"
	"github.com/tensordeli/tensordeli/tensorio/internal/fault"
	"github.com/tensordeli/tensordeli/tensorio/internal/limit"
)

// ArchiveMagic opens every zip file.
const ArchiveMagic = "PK\x03\x04"

// Member is a named array of an .npz file.
type Member struct {
	Name string
	*File
}

// OpenArchive reads the header of each array in an .npz file.
func OpenArchive(r *io.SectionReader) ([]Member, error) {
	archive, err := zip.NewReader(r, r.Size())
	if err != nil {
		return nil, dense.Damaged(err)
	}
	if len(archive.File) > limit.Arrays {
		return nil, fmt.Errorf("%d arrays are over the limit of %d", len(archive.File), limit.Arrays)
	}
	var members []Member
	room := uint64(r.Size()) // Members that overlap would claim the same bytes many times.
	for _, entry := range archive.File {
		if entry.Name == "xl/workbook.xml" || entry.Name == "content.xml" {
			return nil, errors.New("this is a spreadsheet workbook; save the sheet as CSV")
		}
		name, found := strings.CutSuffix(entry.Name, ".npy")
		if !found || strings.HasPrefix(name, "__MACOSX/") {
			continue
		}
		if entry.CompressedSize64 > room {
			return nil, dense.Damaged(io.EOF)
		}
		room -= entry.CompressedSize64
		f, err := openMember(entry)
		if err != nil {
			return nil, fmt.Errorf("array %s: %w", fault.Quote(name), err)
		}
		members = append(members, Member{name, f})
	}
	if len(members) == 0 {
		return nil, errors.New("this zip archive holds no .npy array; unpack it first")
	}
	return members, nil
}

func openMember(entry *zip.File) (*File, error) {
	if err := limit.CheckUnpacked(entry.UncompressedSize64, entry.CompressedSize64); err != nil {
		return nil, err
	}
	r, err := entry.Open()
	if err != nil {
		return nil, dense.Damaged(err)
	}
	defer r.Close()
	f, err := readHeader(r, int64(entry.UncompressedSize64))
	if err == nil {
		f.unpack = func() (io.Reader, error) { return entry.Open() }
	}
	return f, err
}

// A Part is an array to be written.
type Part struct {
	Name  string
	Write func(io.Writer) error
}

// WriteArchive writes an .npz file. It has a fixed date and no compression,
// so the same arrays always give the same bytes.
func WriteArchive(w io.Writer, parts []Part) error {
	const firstDay = 1<<5 | 1 // 1 January 1980, in zip's form
	archive := zip.NewWriter(w)
	for _, part := range parts {
		member, err := archive.CreateHeader(&zip.FileHeader{Name: part.Name + ".npy", ModifiedDate: firstDay}) //nolint:staticcheck // Modified would add a second time stamp.
		if err != nil {
			return err
		}
		if err := part.Write(member); err != nil {
			return err
		}
	}
	return archive.Close()
}
