// Package given meets an argument that is missing, before its use would panic.
package given

import (
	"fmt"
	"reflect"
)

// Check returns an error if value is nil, or a nil pointer inside an interface.
// What names it, as in "oracle".
func Check(what string, value any) error {
	if v := reflect.ValueOf(value); !v.IsValid() || v.Kind() == reflect.Pointer && v.IsNil() {
		return fmt.Errorf("no %s was given", what)
	}
	return nil
}

// At returns item k of a list that may be short or absent, as a model's Modes
// and Unseen may be. Past its end, that is the zero value.
func At[T any](list []T, k int) (item T) {
	if k < len(list) {
		item = list[k]
	}
	return item
}
