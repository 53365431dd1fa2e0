package tensorio_test

import (
	"fmt"
	"path/filepath"
	"testing"

	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

func TestWarningsOfReading(t *testing.T) {
	type options = tensorio.Options
	csv := func(text string) string { return put(t, "x.csv", text) }
	tns := func(text string) string { return put(t, "x.tns", text) }
	cube := func(header string) string {
		return filepath.Join(folder(t, "x.hdr", "ENVI\nsamples = 2\nlines = 3\nbands = 1\ndata type = 2\ninterleave = bsq\n"+header, "x.img", "aabbccddeeff"), "x.hdr")
	}
	design := "a,b,salt,sour\n"
	for i := range 6 {
		design += fmt.Sprintf("%c,%c,%d,%d\n", 'p'+i/2, 'x'+i%2, 1+i*i%5, i%4)
	}
	const square = "1 1 5\n2 2 7\n"
	for _, c := range []struct {
		code, path string
		options    options
	}{
		{"array-folded", saved(t, tensor.Shape{2, 4}, 1, 2, 3, 4, 5, 6, 7, 8), options{Shape: tensor.Shape{2, 2, 2}}},
		{"axes-absent", folder(t, "a.csv", "5,1,4,2\n3,9,2,6\n8,7,1,3\n", "b.csv", "4,2,6,5\n3,9,2,6\n8,7,1,3\n"), options{}},
		{"byte-order-guessed", cube(""), options{}},
		{"bytes-unread", put(t, "x.npy", append(npy(t, "|u1", "False", "2, 2", []byte{1, 2, 3, 4}), 5)), options{}},
		{"cells-repeated", csv("a,b,v\nx,p,1\ny,q,2\nx,q,1\nx,p,1\n"), options{}},
		{"columns-left-out", csv("n,a,b,v\n1,x,p,1\n2,x,q,2\n3,y,p,3\n4,y,q,5\n"), options{}},
		{"decimal-guessed", csv("a\tb\tv\nx\tp\t1.234\nx\tq\t2.500\ny\tq\t3.000\n"), options{}},
		{"encoding-guessed", csv("a,b,v\nK\xf6ln,p,1\nBonn,q,2\nBonn,p,3\n"), options{}},
		{"gap-marker", saved(t, tensor.Shape{2, 3}, -9999, 1, 2, 3, -9999, 4), options{}},
		{"header-absent", csv("x,p,1\nx,q,2\ny,p,3\n"), options{}},
		{"header-dropped", cube("geo points = {1, 1, 40, 50}\nrpc info = {1, 2}\n"), options{Exclude: []string{"0=1"}}},
		{"header-guessed", csv("0,1,2\nx,p,1\nx,q,2\ny,p,3\n"), options{}},
		{"index-base-guessed", tns("1 2 5\n0 0 7\n"), options{}},
		{"labels-alike", csv("a,b,v\nx,p,1\nX,q,2\nx,q,3\n"), options{}},
		{"labels-extend", tns(square), options{Labels: map[int]string{0: put(t, "l.txt", "1\n2\n3\n4\n")}}},
		{"labels-merged", csv("a,b,v\n1,p,1\n1.0,q,2\n2,q,3\n"), options{}},
		{"labels-named", saved(t, tensor.Shape{2, 2}, 1, 2, 3, 4), options{Labels: map[int]string{0: put(t, "l.txt", "nm\n250\n260\n")}}},
		{"labels-skip", csv("a,b,v\n0,p,1\n1,q,2\n2,p,3\n3,q,4\n5,p,5\n5,q,6\n"), options{}},
		{"mask-inverted", saved(t, tensor.Shape{2, 2}, 0, 0, 1, 2), options{Mask: saved(t, tensor.Shape{2, 2}, 0, 0, 1, 1)}},
		{"mode-doubtful", csv("a,b,v\nx,p,1\nx,q,2\n"), options{}},
		{"order-guessed", put(t, "x.txt", "matrix\n2 \n2 2\n1\n2\n3\n4\n"), options{}},
		{"shape-overridden", tns("sptensor\n2\n2 2\n2\n" + square), options{Shape: tensor.Shape{3, 3}}},
		{"table-wide", csv(design), options{}},
		{"text-left-out", csv("a,b,v\nx,p,1\nx,q,2\ny,p,3\n\nAll went well\n"), options{}},
		{"title-guessed", tns("row column value\n" + square), options{}},
		{"zero-fibres", saved(t, tensor.Shape{2, 4}, 0, 0, 0, 0, -1, 2, 3, 4), options{}},
	} {
		t.Run(c.code, func(t *testing.T) { warned(t, read(t, c.path, &c.options), c.code) })
	}
}
