package capture

import (
	"slices"
	"strings"

	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

// Extensions of formats that are read and not written, and of those that are
// neither. Raw samples under such a name would open nowhere.
var (
	onlyRead = []string{".npy", ".ziq", ".sdriq", ".flac", ".csv", ".tsv", ".sigmf-collection"}
	foreign  = append(strings.Fields(".zip .tar .tgz .7z .rar .bz2 .lz4 .npz .mat .h5 .hdf5 .json .xlsx"), audioExtensions...)
)

// IsCaptureName reports whether a path's extension is that of a capture.
func IsCaptureName(path string) bool {
	_, ext, _ := splitName(path)
	_, raw := extensionFormat(ext)
	switch ext {
	case ".data", ".csv", ".tsv": // these are as likely to be anything else
		return false
	case ".wav", ".iq":
		return true
	}
	return raw || FormatOf(path) != "" || slices.Contains(onlyRead, ext) || strings.HasPrefix(ext, ".sigmf") || isZipName(path)
}

// CheckWritable refuses a name that promises a format which is not written.
func CheckWritable(path string) error {
	_, ext, packing := splitName(path)
	switch {
	case packing == ".xz":
		return iq.Usagef(".xz is only read: write .gz or .zst")
	case ext == ".sdriq":
		return iq.Usagef(".sdriq is only read: write .wav, which SDRangel opens too")
	case slices.Contains(onlyRead, ext) || slices.Contains(foreign, ext):
		return iq.Usagef("%s: %s is not written: name a .sigmf-meta, .sigmf or .wav file, or raw samples such as .cf32", path, ext)
	}
	return nil
}
