// Package deli recovers a tensor of low CP rank from few of its entries.
//
// It has three jobs:
//
//   - [Sample] chooses cells, asks an oracle for them, and fits a model.
//   - [Plan] fixes a list of cells to measure beforehand.
//   - [Complete] fits a model to data with gaps, or to a filled-in plan.
//
// Settings may be nil, except that a plan needs a rank. The jobs also offer the
// method of the paper Tensor Deli (Haselby, Iwen, Karnik and Wang, 2024); see
// [Paper].
//
// Every result has a verdict that rests on cells outside the fit. Check
// Report.Status: the error is nil even when that is undetermined. The model
// depends on the input and the seed, and not on the number of cores.
//
// Errors and warnings name a setting by its field, in backquotes. Each warning has
// a stable code in Report.Notices, and an error that a caller can act on matches
// [ErrSetting], [ErrBudget] or [ErrMemory] under [errors.Is].
package deli
