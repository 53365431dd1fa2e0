// Package tensorio reads and writes tensors, models and plans. It needs no C.
//
// [Read] takes NumPy (.npy, .npz), MATLAB (.mat) and ENVI files, the text of
// Tensor Toolbox and MatrixMarket, lists of entries (.tns), tables and matrices
// with labels (.csv, .tsv, .xlsx), folders of matrices, filled-in plans and
// journals. [Options] may choose a part of them. Where a file can be read in more
// than one way, the error matches [ErrAmbiguous] and names the option that
// settles it. Messages name an option by its field of [Options], in backquotes.
//
// [Write], [WriteFilled] and [WriteModel] choose a format by the extension.
// They write under a temporary name and then rename, so a failure leaves an
// older file whole.
//
// docs/formats.md describes each format and the limits, and docs/models.md the file of a model.
package tensorio
