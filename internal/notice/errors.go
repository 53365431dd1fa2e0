package notice

import (
	"errors"
	"fmt"
)

// The kinds of error that package deli exports, for all packages to use.
var (
	ErrSetting = errors.New("invalid setting")
	ErrBudget  = errors.New("the budget is too small")
)

// Errorf is fmt.Errorf for an error that also matches kind, without its words.
func Errorf(kind error, format string, facts ...any) error {
	return kinded{fmt.Errorf(format, facts...), kind}
}

// Settingf returns an error of the kind ErrSetting.
func Settingf(format string, facts ...any) error { return Errorf(ErrSetting, format, facts...) }

type kinded struct {
	error
	kind error
}

func (e kinded) Unwrap() []error { return []error{e.error, e.kind} }
