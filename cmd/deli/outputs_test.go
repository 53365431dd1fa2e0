package main

import (
	"errors"
	"os"
	"testing"
)

func TestNoOutputReplacesAFileThatWasReadOrAJournal(t *testing.T) {
	inFolder(t)
	expect(t, exitDone, "sample --from all.npy --rank 2 --journal run.csv")
	expect(t, exitDone, "convert gaps.npy cube.img.hdr")
	if err := errors.Join(os.Mkdir("scans", 0o700), os.Link("cube.img.hdr", "link")); err != nil {
		t.Fatal(err)
	}
	for _, name := range []string{"scans/s1.csv", "scans/s2.csv"} {
		putFile(t, name, ",1,2,3\n10,1,2,3\n20,2,,6\n30,3,6,9\n")
	}
	putFile(t, "names.csv", "first\nsecond\n")
	for _, c := range [][2]string{
		{"cube.img", "complete cube.img.hdr --filled-std cube.hdr"},
		{"cube.img", "report truth.npz cube.img.hdr -o cube.img"},
		{"cube.img.hdr", "report truth.npz cube.img -o link"},
		{"scans/s1.csv", "sample --from scans --outliers scans/s1.csv"},
		{"scans/s1.csv", "complete scans --filled scans/s1.csv"},
		{"scans/s2.csv", "convert scans ./scans/s2.csv"},
		{"names.csv", "convert scans names.csv --labels 0=names.csv"},
		{"truth.npz", "complete gaps.npy --init truth.npz --filled truth.npz"},
		{"run.csv", "report truth.npz -o run.csv"},
		{"run.csv", "convert truth.npz run.csv"},
		{"run.csv", "plan --shape 9,9,9 --rank 2 -o run.csv"},
		{"run.csv", "sample --shape 9,9,9 --ask run.csv --journal new"},
	} {
		before := fileText(t, c[0])
		if mustHave(t, expect(t, exitUsage, c[1]).stderr, c[0], "another name"); fileText(t, c[0]) != before {
			t.Errorf("deli %s replaced %s", c[1], c[0])
		}
	}
}
