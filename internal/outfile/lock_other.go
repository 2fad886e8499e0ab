//go:build !unix && !windows

package outfile

import (
	"io/fs"
	"os"
)

// These systems have no locks, so a file that is there already is never taken over.

func lock(*os.File) error    { return nil }
func isOwn(fs.FileInfo) bool { return false }
