//go:build unix

package oracle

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

func shell(line string) *exec.Cmd { return exec.Command("/bin/sh", "-c", line) }

// detach keeps the terminal's signals from cmd, and makes it lead a session.
func detach(cmd *exec.Cmd) { cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true} }

// startGuarded starts cmd, and returns a function that ends whatever is left
// of it. A second process does the ending, so that it also happens if this one
// is killed.
func startGuarded(cmd *exec.Cmd) (stop func(succeeded bool), err error) {
	guard := shell(guardScript)
	detach(guard)
	orders, err := guard.StdinPipe()
	if err != nil {
		return nil, err
	}
	if err := guard.Start(); err != nil {
		return nil, err
	}
	release := func() {
		_ = orders.Close()
		_ = guard.Wait() // its status only says whether anything was left
	}
	detach(cmd)
	if err := cmd.Start(); err != nil {
		release()
		return nil, err
	}
	// Until this line is written the command has no guard, but no cells either.
	session := cmd.Process.Pid
	_, _ = fmt.Fprintln(orders, session)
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

// tryLock takes an advisory lock, which lasts until the file is closed.
func tryLock(file *os.File) (heldByAnother bool, err error) {
	err = unix.Flock(int(file.Fd()), unix.LOCK_EX|unix.LOCK_NB)
	if errors.Is(err, unix.EWOULDBLOCK) {
		return true, nil
	}
	return false, err
}
