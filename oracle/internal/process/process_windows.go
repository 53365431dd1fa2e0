package process

import (
	"errors"
	"os/exec"
	"syscall"
	"unsafe"

	"golang.org/x/sys/windows"
)

// Shell returns the command that runs line.
func Shell(line string) *exec.Cmd {
	if sh, err := exec.LookPath("sh"); err == nil {
		return exec.Command(sh, "-c", line)
	}
	// cmd does not follow the quoting rules that os/exec applies to arguments.
	cmd := exec.Command("cmd")
	cmd.SysProcAttr = &syscall.SysProcAttr{CmdLine: `cmd /d /s /c "` + line + `"`}
	return cmd
}

// Detach keeps the console's Ctrl-C from cmd.
func Detach(cmd *exec.Cmd) {
	if cmd.SysProcAttr == nil {
		cmd.SysProcAttr = &syscall.SysProcAttr{}
	}
	cmd.SysProcAttr.CreationFlags |= windows.CREATE_NEW_PROCESS_GROUP
}

// StartGuarded starts cmd, and returns a function that ends whatever is left
// of it. Windows ends a job's processes when its last handle closes, so that
// also happens if this process is killed.
func StartGuarded(cmd *exec.Cmd) (stop func(succeeded bool), err error) {
	job, err := windows.CreateJobObject(nil, nil)
	if err != nil {
		return nil, err
	}
	var limits windows.JOBOBJECT_EXTENDED_LIMIT_INFORMATION
	limits.BasicLimitInformation.LimitFlags = windows.JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE
	_, err = windows.SetInformationJobObject(job, windows.JobObjectExtendedLimitInformation,
		uintptr(unsafe.Pointer(&limits)), uint32(unsafe.Sizeof(limits)))
	if err == nil {
		Detach(cmd)
		err = cmd.Start()
	}
	if err != nil {
		return nil, errors.Join(err, windows.CloseHandle(job))
	}
	_ = cmd.Process.WithHandle(func(process uintptr) {
		// This fails for a command that has already ended.
		_ = windows.AssignProcessToJobObject(job, windows.Handle(process))
	})
	return func(bool) {
		_ = windows.CloseHandle(job)
		_ = cmd.Process.Kill()
	}, nil
}
