package capture

import (
	"archive/tar"
	"archive/zip"
	"cmp"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"

	"github.com/pilotless-sdr/pilotless/frontend/internal/sigmf"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

const (
	tarBlock   = 512
	maxMembers = 10_000
)

func isTar(head string) bool { return len(head) > 262 && head[257:262] == "ustar" }

// members are the files of an archive. Read reads the one that Next moved to.
type members interface {
	io.Reader
	Next() (*tar.Header, error)
}

func newTarMembers(in *input) (members, error) { return tar.NewReader(tarInput(in)), nil }

// tarInput lets a tar.Reader seek past the samples, where it can.
func tarInput(in *input) io.Reader {
	if in.whole != nil {
		return in.whole
	}
	return in
}

// An archive is a tar or zip file of SigMF recordings. Nothing is ever unpacked
// to disk.
type archive struct {
	members
	warn       func(format string, args ...any)
	passed     int                        // members so far
	metadata   map[string]*sigmf.Metadata // by the path of its samples
	first      *sigmf.Metadata
	metaBudget int64 // bytes of metadata that may still be read
}

func newArchive(o iq.Options) *archive {
	return &archive{warn: o.Warnf, metadata: map[string]*sigmf.Metadata{}, metaBudget: sigmf.MaxBytes}
}

// openArchive reads the recordings one after another, in the archive's order.
// Metadata may follow its samples, so a file is read twice; a pipe cannot be.
func (s *source) openArchive(list func(*input) (members, error)) (err error) {
	a := newArchive(s.options)
	a.members, err = list(s.in)
	if err != nil {
		return err
	}
	if s.in.repeats {
		for err == nil {
			_, err = a.next(true)
			err = cmp.Or(err, s.ctx.Err())
		}
		// A file that is cut short is read as far as it goes, and fails there.
		if err != io.EOF && (a.first == nil || !errors.Is(err, errCutShort)) {
			return err
		}
		s.in.close()
		s.in, err = openInput(s.ctx, s.path)
		if err != nil {
			return err
		}
		a.passed = 0
		a.members, err = list(s.in)
		if err != nil {
			return err
		}
	}
	member, err := a.nextSamples(!s.in.repeats)
	if err == io.EOF {
		return errors.New("the archive holds no SigMF recording: that is a .sigmf-meta file and its samples. Unpack it, and name the capture in it")
	} else if err != nil {
		return err
	}
	if err := s.settle(sigmfFacts(a.metadata[member.Name])); err != nil {
		return err
	}
	samples, length, err := s.dataset(a.metadata[member.Name], a, member.Size)
	if err != nil {
		return err
	}
	if len(a.metadata) > 1 || !s.in.repeats {
		length = -1
	}
	s.nextPart = func() (io.Reader, error) {
		member, err := a.nextSamples(!s.in.repeats)
		if _, isTar := a.members.(*tar.Reader); err == io.EOF && isTar {
			return nil, s.warnOfRest(tarInput(s.in), "the end of the archive")
		} else if err != nil {
			return nil, err
		}
		if err := s.settle(sigmfFacts(a.metadata[member.Name])); err != nil {
			return nil, err
		}
		if s.options.Retune != nil {
			s.options.Retune(s.returned, s.Info())
		}
		samples, _, err := s.dataset(a.metadata[member.Name], a, member.Size)
		return samples, err
	}
	return s.start(samples, length)
}

// Read reads from the current member.
func (a *archive) Read(p []byte) (int, error) {
	n, err := a.members.Read(p)
	return n, archiveError(err)
}

func archiveError(err error) error {
	switch {
	case errors.Is(err, io.ErrUnexpectedEOF):
		return fmt.Errorf("the archive is %w", errCutShort)
	case errors.Is(err, zip.ErrChecksum) || errors.Is(err, zip.ErrFormat):
		return errors.New("the zip archive is damaged")
	case errors.Is(err, zip.ErrAlgorithm):
		return errors.New("the zip archive is not packed with deflate: unpack it")
	case errors.Is(err, tar.ErrHeader):
		return errors.New("it is not a tar archive, or a damaged one")
	}
	return err
}

// nextSamples moves to the next member that some metadata describes.
func (a *archive) nextSamples(learn bool) (*tar.Header, error) {
	for {
		member, err := a.next(learn)
		if err != nil || a.metadata[member.Name] != nil {
			return member, err
		}
		if _, ext, _ := splitName(member.Name); ext == sigmf.DataExt && learn {
			return nil, errors.New("the archive's samples come before their metadata, which a pipe cannot wait for: name the file")
		} else if ext == sigmf.DataExt {
			a.warn("the archive's member %.80q has no metadata, and is left out", member.Name)
		}
	}
}

// next moves to the next file. With learn set it takes in any metadata.
func (a *archive) next(learn bool) (*tar.Header, error) {
	for {
		member, err := a.Next()
		if err != nil && !errors.Is(err, tar.ErrInsecurePath) {
			return nil, archiveError(err)
		}
		a.passed++
		if a.passed > maxMembers {
			return nil, fmt.Errorf("the archive has more than the limit of %d members", maxMembers)
		}
		if leaves(member.Name) || member.Linkname != "" && leaves(member.Linkname) {
			return nil, fmt.Errorf("the archive's member %.80q points outside its folder", member.Name)
		}
		member.Name = path.Clean(member.Name)
		stem, ext, _ := splitName(member.Name)
		isFile := member.Typeflag == tar.TypeReg || member.Typeflag == tar.TypeGNUSparse
		if !isFile || strings.HasPrefix(path.Base(member.Name), "._") { // macOS keeps attributes in ._ files
			continue
		}
		if ext == sigmf.DataExt {
			member.Name = stem + ext
		}
		if ext == sigmf.MetaExt && learn {
			if err := a.learn(stem); err != nil {
				return nil, fmt.Errorf("%.80s: %w", member.Name, err)
			}
		}
		return member, nil
	}
}

func leaves(name string) bool {
	name = strings.ReplaceAll(name, `\`, "/")
	return path.IsAbs(name) || slices.Contains(strings.Split(name, "/"), "..")
}

func (a *archive) learn(stem string) error {
	m, err := sigmf.Read(a)
	if err != nil {
		return err
	}
	a.metaBudget -= int64(m.Bytes + len(stem))
	if a.metaBudget < 0 {
		return fmt.Errorf("the archive's metadata is longer than the limit of %d MiB", sigmf.MaxBytes>>20)
	}
	if m.Global.MetadataOnly {
		return nil
	}
	a.first = cmp.Or(a.first, m)
	f, first := sigmfFacts(m), sigmfFacts(a.first)
	if f.format != first.format || f.rate != first.rate || max(f.channels, 1) != max(first.channels, 1) {
		return errors.New("the recordings in the archive differ in type or rate: unpack it, and name each")
	}
	a.metadata[path.Join(path.Dir(stem), cmp.Or(m.Global.Dataset, path.Base(stem)+sigmf.DataExt))] = m
	return nil
}
