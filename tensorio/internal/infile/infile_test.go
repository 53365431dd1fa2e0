package infile

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"strings"
	"testing"
)

func TestAPackedStreamIsUnpacked(t *testing.T) {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	_, err := io.WriteString(w, "a,b,v\n")
	if err := errors.Join(err, w.Close()); err != nil {
		t.Fatal(err)
	}
	head := func(f *File) (string, error) { return Extension(f.Path) + " " + string(f.Head()), nil }
	if got, err := WithReader(bytes.NewReader(b.Bytes()), "X.CSV.gz", head); err != nil || got != ".csv a,b,v\n" {
		t.Errorf("got %q, %v", got, err)
	}
	if _, err := WithReader(bytes.NewReader(b.Bytes()[:b.Len()-4]), "x.gz", head); err == nil || !strings.HasPrefix(err.Error(), "x.gz: ") {
		t.Errorf("a cut stream gives %v", err)
	}
}

func TestAForeignExtensionCountsOnlyWithoutText(t *testing.T) {
	if err := RefuseForeign("my data.nc", []byte("\x01\x00")); !errors.Is(err, ErrUnsupported) || !strings.HasSuffix(err.Error(), " 'my data.nc'") {
		t.Error(err)
	}
	if err := RefuseForeign("data.nc", []byte("a,b,v\n")); err != nil {
		t.Error(err)
	}
}
