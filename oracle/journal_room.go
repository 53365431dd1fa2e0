package oracle

import (
	"errors"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
)

// A ballast holds room on a disk, in a file without a name, until it is dropped.
// Unlike fallocate it works on network file systems, where quotas are common,
// and it is given back even if the process is killed.
type ballast struct {
	file *os.File // nil while nothing is held
	size int64
}

// hold makes sure of room for so many more bytes in the file at path, which has
// the given size.
func (b *ballast) hold(path string, size, more int64) error {
	if b.file == nil {
		if target, err := filepath.EvalSymlinks(path); err == nil {
			path = target
		}
		file, err := os.CreateTemp(filepath.Dir(path), ".deli-*.room")
		if errors.Is(err, fs.ErrPermission) {
			return nil // Only the file itself may be written, so that has to do.
		}
		if err != nil {
			return withoutPath(err)
		}
		_ = os.Remove(file.Name()) // Windows refuses, until drop.
		b.file = file
	}
	err := b.grow(more)
	if err == nil { // A hole meets a limit on a file's size, and takes no room.
		err = errors.Join(b.file.Truncate(max(size+more, b.size)), b.file.Truncate(b.size))
	}
	if err != nil {
		b.drop()
	}
	return withoutPath(err)
}

func (b *ballast) grow(size int64) error {
	if size <= b.size {
		return nil
	}
	// A file system that compresses would need no room for zeros.
	if _, err := io.CopyN(io.NewOffsetWriter(b.file, b.size), rand.NewChaCha8([32]byte{}), size-b.size); err != nil {
		return err
	}
	b.size = size
	return b.file.Sync()
}

// drop gives the room back, and reports whether there was any.
func (b *ballast) drop() bool {
	if b.file == nil {
		return false
	}
	_ = b.file.Truncate(0) // which, unlike a removal, NFS does not put off
	_ = b.file.Close()
	_ = os.Remove(b.file.Name())
	*b = ballast{}
	return true
}

// withoutPath leaves out the ballast's name, which means nothing to the user.
func withoutPath(err error) error {
	if failed, ok := errors.AsType[*fs.PathError](err); ok {
		return failed.Err
	}
	return err
}
