//go:build unix

package process

import (
	_ "embed"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"syscall"

	"golang.org/x/sys/unix"
)

//go:embed guard.sh
var guardScript string

// Shell returns the command that runs line.
func Shell(line string) *exec.Cmd { return exec.Command("/bin/sh", "-c", line) }

// Detach keeps the terminal's signals from cmd, and makes it lead a session.
func Detach(cmd *exec.Cmd) { cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true} }

// StartGuarded starts cmd, which Shell made, and returns a function that ends
// whatever is left of it. A second process does the ending, so that it also
// happens if this one is killed.
func StartGuarded(cmd *exec.Cmd) (stop func(succeeded bool), err error) {
	heard, orders, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	defer heard.Close()
	guard := Shell(guardScript)
	guard.Stdin = heard
	Detach(guard)
	if err := guard.Start(); err != nil {
		return nil, errors.Join(err, orders.Close())
	}
	release := func() {
		_ = orders.Close()
		_ = guard.Wait() // its status only says whether anything was left
	}
	// The shell itself tells the guard its session. If this process did, a kill
	// just before that would leave the command unguarded.
	line := &cmd.Args[len(cmd.Args)-1]
	*line, cmd.ExtraFiles = "echo $$ >&3; exec 3>&-; "+*line, []*os.File{orders}
	Detach(cmd)
	if err := cmd.Start(); err != nil {
		release()
		return nil, err
	}
	session := cmd.Process.Pid
	return func(succeeded bool) {
		if succeeded && deserted(session) {
			_, _ = fmt.Fprintln(orders) // spares the usual batch the guard's slower search
		}
		release()
		_ = cmd.Process.Kill() // in case someone has ended the guard
	}, nil
}

// deserted reports whether no process is left in a session, as far as the
// system shows.
func deserted(session int) bool {
	processes, _ := os.ReadDir("/proc")
	for _, process := range processes {
		if pid, err := strconv.Atoi(process.Name()); err == nil {
			if id, _ := unix.Getsid(pid); id == session {
				return false
			}
		}
	}
	return errors.Is(unix.Kill(-session, 0), unix.ESRCH)
}
