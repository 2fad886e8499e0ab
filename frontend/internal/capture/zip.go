package capture

import (
	"archive/tar"
	"archive/zip"
	"errors"
	"io"
	"strings"

	"github.com/pilotless-sdr/pilotless/frontend/internal/sigmf"
)

const (
	zipMagic      = "PK\x03\x04"
	zipArchiveExt = sigmf.ArchiveExt + ".zip"
)

func isZipName(path string) bool { return strings.HasSuffix(strings.ToLower(path), zipArchiveExt) }

// zipMembers reads a zip archive as if it were a tar archive.
type zipMembers struct {
	io.Reader
	ahead []*zip.File
}

func newZipMembers(in *input) (members, error) {
	if in.whole == nil {
		return nil, errors.New("a zip archive has its index at the end, so it must be a plain file")
	}
	z, err := zip.NewReader(in.whole, in.size())
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) {
		return nil, errors.New("the zip archive is damaged or cut short")
	}
	return &zipMembers{ahead: z.File}, nil
}

func (z *zipMembers) Next() (*tar.Header, error) {
	if len(z.ahead) == 0 {
		return nil, io.EOF
	}
	file := z.ahead[0]
	member := &tar.Header{Name: file.Name, Size: int64(min(file.UncompressedSize64, 1<<62)), Typeflag: tar.TypeDir}
	z.ahead = z.ahead[1:]
	if file.Mode().IsRegular() {
		member.Typeflag = tar.TypeReg
	}
	var err error
	z.Reader, err = file.Open()
	return member, err
}
