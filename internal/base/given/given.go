// Package given refuses an argument that is missing, before its use would panic.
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
