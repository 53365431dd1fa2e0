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

// startGuarded starts cmd, which shell made, and returns a function that ends
// whatever is left of it. A second process does the ending, so that it also
// happens if this one is killed.
func startGuarded(cmd *exec.Cmd) (stop func(succeeded bool), err error) {
	heard, orders, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	defer heard.Close()
	guard := shell(guardScript)
	guard.Stdin = heard
	detach(guard)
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
	detach(cmd)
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

// tryLock takes an advisory lock, which lasts until the file is closed.
func tryLock(file *os.File) (heldByAnother bool, err error) {
	err = unix.Flock(int(file.Fd()), unix.LOCK_EX|unix.LOCK_NB)
	if errors.Is(err, unix.EWOULDBLOCK) {
		return true, nil
	}
	return false, err
}
