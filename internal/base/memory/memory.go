// Package memory says how much more memory the process may take. Go cannot
// recover from a failed allocation, so large work asks here first.
//
// The answer counts the machine, the control group and the process's own limits,
// less what this process holds. It leaves out what other processes hold, so that
// the same run gets the same answer.
package memory

import (
	"errors"
	"fmt"
	"math"
	"runtime"
	"runtime/metrics"
)

// Err is in the chain of every refusal by [Check].
var Err = errors.New("not enough memory")

// trifle is a number of bytes that is not worth the system calls of a check.
const trifle = 16 << 20

// usable is the share of mapped memory that can be filled. Go never unmaps, and
// a slice that grows leaves holes too small for itself.
const usable = 0.75

// A bound is one limit on the process.
type bound struct {
	name  string
	limit float64
	taken float64 // what counts against it, the idle part of Go's heap included
	// mapping says that it counts memory that is mapped, even if it is never used.
	mapping bool
}

// Available returns the bytes that the process may still take, or +Inf if no
// limit is known. Garbage that has not been collected counts as taken.
func Available() float64 {
	room, _ := tightest()
	return room
}

// Mappable returns the bytes that may still be mapped outside Go's heap without
// being used, or +Inf if nothing limits that.
func Mappable() float64 {
	room := math.Inf(1)
	for _, b := range bounds(0) {
		if b.mapping {
			room = min(room, b.limit-b.taken)
		}
	}
	return room
}

// Check returns nil if the process may take so many more bytes. Its error gives
// the need and the limit; the caller adds what they are for, and a remedy.
func Check(bytes float64) error {
	if bytes <= trifle || bytes <= Available() {
		return nil
	}
	runtime.GC()
	room, b := tightest()
	if bytes <= room {
		return nil
	}
	return fmt.Errorf("%w: about %s are needed, and %s leaves %s", Err, spell(bytes), b.name, spell(room))
}

func tightest() (room float64, tight bound) {
	samples := []metrics.Sample{
		{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/free:bytes"}, {Name: "/memory/classes/heap/released:bytes"},
	}
	metrics.Read(samples)
	mapped, idle := float64(samples[0].Value.Uint64()), float64(samples[1].Value.Uint64()+samples[2].Value.Uint64())
	room = math.Inf(1)
	for _, b := range bounds(mapped) {
		left := max(0, b.limit-b.taken+idle)
		if b.mapping {
			left *= usable
		}
		if left < room {
			room, tight = left, b
		}
	}
	return room, tight
}

func spell(bytes float64) string {
	if bytes < 1<<30 {
		return fmt.Sprintf("%.0f MiB", bytes/(1<<20))
	}
	return fmt.Sprintf("%.1f GiB", bytes/(1<<30))
}
