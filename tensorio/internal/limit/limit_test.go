package limit

import (
	"bytes"
	"compress/flate"
	"errors"
	"testing"
)

func TestWhatDeflateMakesIsAllowed(t *testing.T) {
	const size = 8 << 20
	var packed bytes.Buffer
	w, err := flate.NewWriter(&packed, flate.BestCompression)
	if err != nil {
		t.Fatal(err)
	}
	_, err = w.Write(make([]byte, size))
	if err := errors.Join(err, w.Close(), CheckUnpacked(size, uint64(packed.Len()))); err != nil {
		t.Error(err)
	}
	if CheckUnpacked(2*size, uint64(packed.Len())) == nil || CheckUnpacked(Unpacked+1, Unpacked) == nil {
		t.Error("an impossible size was allowed")
	}
}
