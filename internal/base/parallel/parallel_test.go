package parallel

import (
	"errors"
	"io"
	"runtime"
	"strings"
	"sync"
	"testing"
)

// offCaller returns a task that calls f on a goroutine other than the caller's.
func offCaller(t *testing.T, f func()) func(worker, task int) {
	old := runtime.GOMAXPROCS(2)
	t.Cleanup(func() { runtime.GOMAXPROCS(old) })
	var both sync.WaitGroup
	both.Add(2)
	return func(worker, _ int) {
		both.Done()
		if both.Wait(); worker != 0 {
			f()
		}
	}
}

func explode() { panic(io.ErrNoProgress) }

func TestAPanicInAWorkerComesBack(t *testing.T) {
	task := offCaller(t, explode)
	fromFor := For(2, 2, func(worker, at int) error { task(worker, at); return nil })
	fromEach := Catch(func() error { Each(2, 2, offCaller(t, explode)); return nil })
	for _, err := range []error{fromFor, fromEach} {
		if !errors.Is(err, io.ErrNoProgress) || !strings.Contains(err.Error(), "parallel.explode") || strings.Count(err.Error(), "panic: ") != 1 {
			t.Errorf("got %v", err)
		}
	}
}

func TestAWorkerThatExitsIsNoSuccess(t *testing.T) {
	task := offCaller(t, runtime.Goexit)
	if err := For(2, 2, func(worker, at int) error { task(worker, at); return nil }); !errors.Is(err, errExited) {
		t.Errorf("got %v", err)
	}
}
