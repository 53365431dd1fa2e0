package deli

import (
	"github.com/tensordeli/tensordeli/internal/base/memory"
	"github.com/tensordeli/tensordeli/internal/notice"
)

// The kinds of error that a caller can act on. Test for them with [errors.Is];
// packages oracle and tensorio use them too.
var (
	// ErrSetting means that a setting is out of range, or at odds with another.
	ErrSetting = notice.ErrSetting
	// ErrBudget means that the work needs more cells than the budget allows.
	ErrBudget = notice.ErrBudget
	// ErrMemory means that the work needs more memory than the machine, the
	// control group or the process's own limits leave.
	ErrMemory = memory.Err
)
