// Package limit holds the limits on files. Those on order, side and rank are
// in package tensor.
package limit

import (
	"fmt"
	"io"
	"math"

	"github.com/tensordeli/tensordeli/internal/base/memory"
)

const (
	Line       = 16 << 20      // bytes in a line of text or a header
	Nesting    = 32            // MATLAB structs and cells inside one another
	Arrays     = 1 << 20       // arrays in one file
	Unpacked   = 16 << 30      // bytes that one compressed part or a pipe may yield
	Workbook   = 1 << 30       // bytes of an unpacked workbook, which takes many times that in memory
	SheetCells = 1 << 25       // in the filled rows of a workbook, each as long as its sheet's longest
	Entries    = math.MaxInt32 // entries in memory
	Dense      = 1 << 32       // cells written to a dense or filled file
)

// deflateRatio is the most that deflate can shrink anything.
const deflateRatio = 1032

// CheckUnpacked refuses a size that packed bytes of deflate cannot hold, or
// that is over the limit.
func CheckUnpacked(claimed, packed uint64) error {
	if claimed > Unpacked {
		return fmt.Errorf("%d bytes when unpacked are over the limit of %d GiB; save the array as a plain .npy", claimed, Unpacked>>30)
	}
	if claimed/deflateRatio > packed {
		return fmt.Errorf("%d packed bytes cannot hold the %d that they claim; the file is damaged", packed, claimed)
	}
	return nil
}

// CheckEntries refuses more entries than the limit, or than fit in memory.
func CheckEntries(count int64) error {
	if count > Entries {
		return fmt.Errorf("%d entries are over the limit of %d; use a part of them, or sample them from the file", count, Entries)
	}
	return CheckMemory(entryBytes * float64(count))
}

// entryBytes is what an entry of order 3 takes while it is read and sorted.
const entryBytes = 40

// CheckMemory refuses to read what the process has no room for.
func CheckMemory(bytes float64) error {
	if err := memory.Check(bytes); err != nil {
		return fmt.Errorf("%w; use a smaller file, or allow the process more memory", err)
	}
	return nil
}

// A growing stream fails before what has been read of it outgrows the memory.
type growing struct {
	io.Reader
	size, checked int64
}

func (g *growing) Read(p []byte) (int, error) {
	if g.size > 2*g.checked { // There must be room to double again, and for a copy of all.
		if err := CheckMemory(3 * float64(g.size)); err != nil {
			return 0, err
		}
		g.checked = g.size
	}
	n, err := g.Reader.Read(p)
	g.size += int64(n)
	return n, err
}

// ReadAll reads r to its end, or to the limit on unpacked size.
func ReadAll(r io.Reader) ([]byte, error) {
	content, err := io.ReadAll(&growing{Reader: io.LimitReader(r, Unpacked+1)})
	if err == nil && int64(len(content)) > Unpacked {
		return nil, fmt.Errorf("the stream is over the limit of %d GiB; save it as a plain file first", Unpacked>>30)
	}
	return content, err
}
