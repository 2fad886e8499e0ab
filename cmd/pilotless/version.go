package main

import (
	"cmp"
	"fmt"
	"runtime"
	"runtime/debug"

	"github.com/pilotless-sdr/pilotless/modem"
)

// release is set by the release script. Other builds go by what Go recorded.
var release string

// version names the build and the burst format.
func version() string {
	build := "(devel)"
	if info, ok := debug.ReadBuildInfo(); ok {
		build = cmp.Or(info.Main.Version, build)
	}
	return fmt.Sprintf("%s, format version %d (%s, %s/%s)", cmp.Or(release, build), modem.FormatVersion, runtime.Version(), runtime.GOOS, runtime.GOARCH)
}
