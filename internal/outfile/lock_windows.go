package outfile

import (
	"io/fs"
	"os"

	"golang.org/x/sys/windows"
)

// lock claims a file until it is closed, and fails if another process has.
func lock(f *os.File) error {
	return windows.LockFileEx(windows.Handle(f.Fd()), windows.LOCKFILE_EXCLUSIVE_LOCK|windows.LOCKFILE_FAIL_IMMEDIATELY, 0, 1, 0, new(windows.Overlapped))
}

// isOwn leaves the question to the access lists of the folder.
func isOwn(fs.FileInfo) bool { return true }
