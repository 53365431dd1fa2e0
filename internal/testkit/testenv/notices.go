package testenv

import (
	"slices"
	"testing"

	"github.com/tensordeli/tensordeli/tensor"
)

// Warned requires a notice with each of the codes.
func Warned(t testing.TB, notices []tensor.Notice, codes ...string) {
	t.Helper()
	for _, code := range codes {
		if !slices.ContainsFunc(notices, func(n tensor.Notice) bool { return n.Code == code }) {
			t.Errorf("no warning has the code %s: %q", code, notices)
		}
	}
}
