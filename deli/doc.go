// Package deli recovers a tensor of low CP rank from few of its entries.
//
// It has three jobs:
//
//   - [Sample] chooses cells, asks an oracle for them, and fits a model.
//   - [Plan] fixes a list of cells to measure beforehand.
//   - [Complete] fits a model to data with gaps, or to a filled-in plan.
//
// Nil settings mean "choose for me". Each job also offers the method of the
// paper Tensor Deli (Haselby, Iwen, Karnik and Wang, 2024); see [Paper].
//
// Every result has a verdict that rests on cells outside the fit. An
// undetermined verdict is a result, not an error. The same input and seed give
// the same model on any number of cores. Errors and warnings name a setting by
// its flag in the command: --max-rank is the field MaxRank.
package deli
