package oracle

import "errors"

// ErrPending means that cells were written out to be measured by hand.
var ErrPending = errors.New("cells are waiting to be measured")
