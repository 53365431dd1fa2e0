package parallel

import (
	"fmt"
	"runtime/debug"
)

// A Panic is a panic that was caught, with the stack on which it arose.
type Panic struct {
	value any
	stack []byte
}

func (p *Panic) Error() string { return fmt.Sprintf("panic: %v\n%s", p.value, p.stack) }

// Unwrap returns the panic's value, if that is an error.
func (p *Panic) Unwrap() error {
	err, _ := p.value.(error)
	return err
}

// Catch returns the error of f, or a *Panic. On a goroutine that the library
// started, a panic is out of the caller's reach, and would end the program with
// all that it has paid for.
func Catch(f func() error) (err error) {
	defer Recover(&err)
	return f()
}

// Recover, when deferred, turns a panic into a *Panic in err.
func Recover(err *error) {
	switch value := recover().(type) {
	case nil:
	case *Panic:
		*err = value
	default:
		*err = &Panic{value, debug.Stack()}
	}
}
