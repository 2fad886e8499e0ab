package capture

import (
	"context"
	"fmt"
	"io"
	"os"

	"github.com/pilotless-sdr/pilotless/frontend/internal/sigmf"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

// inherit gathers the SigMF metadata of the captures that a sink is made from.
func inherit(ctx context.Context, o iq.Options) (sigmf.Inheritance, error) {
	var h sigmf.Inheritance
	var first int64
	for i, name := range o.MadeFrom {
		paths, err := sourcePaths(name, 0)
		if err != nil || !isRegular(paths[0]) {
			break // a radio has no metadata, and a pipe cannot be read again
		}
		samples, err := inheritFrom(ctx, &h, paths[0], first, i < len(o.MadeFrom)-1)
		if err != nil {
			return h, fmt.Errorf("%s: %w", name, err)
		}
		if samples < 0 {
			break
		}
		first += samples
	}
	return h, nil
}

func isRegular(path string) bool {
	info, err := os.Stat(path)
	return path != "-" && err == nil && info.Mode().IsRegular()
}

// inheritFrom adds the metadata of one capture, which begins at sample first. If asked
// to count, it returns the capture's samples, or −1 if it is not SigMF.
func inheritFrom(ctx context.Context, h *sigmf.Inheritance, path string, first int64, count bool) (samples int64, err error) {
	pair, err := findPair(path)
	if err != nil {
		return 0, err
	}
	_, ext, _ := splitName(path)
	switch {
	case pair.metaPath != "":
		err = inheritFromPair(h, pair, first)
	case isZipName(path):
		err = inheritFromArchive(ctx, h, path, newZipMembers, first)
	case ext == sigmf.ArchiveExt:
		err = inheritFromArchive(ctx, h, path, newTarMembers, first)
	default:
		return -1, nil
	}
	if err != nil || !count {
		return 0, err
	}
	return countSamples(ctx, path)
}

func inheritFromPair(h *sigmf.Inheritance, p pair, first int64) error {
	in, err := openMetadata(p.metaPath)
	if err != nil {
		return err
	}
	defer in.close()
	return h.Add(in, first)
}

// inheritFromArchive reads the archive once for where each recording begins, and
// again for the metadata, which may come before its samples or after them.
func inheritFromArchive(ctx context.Context, h *sigmf.Inheritance, path string, list func(*input) (members, error), first int64) error {
	type member struct {
		name string
		size int64
	}
	var all []member
	learnt, err := walkArchive(ctx, path, list, true, func(_ *archive, name string, size int64) error {
		all = append(all, member{name, size})
		return nil
	})
	if err != nil {
		return err
	}
	starts := map[string]int64{}
	for _, m := range all {
		if meta := learnt.metadata[m.name]; meta != nil {
			stem, _, _ := splitName(m.name)
			starts[stem] = first
			first += m.size / int64(max(sigmfFacts(meta).frame(), 1))
		}
	}
	_, err = walkArchive(ctx, path, list, false, func(a *archive, name string, _ int64) error {
		stem, ext, _ := splitName(name)
		if start, ok := starts[stem]; ok && ext == sigmf.MetaExt {
			return h.Add(a, start)
		}
		return nil
	})
	return err
}

// walkArchive visits the files of an archive as far as it can be read. Damage is left
// for the reader of its samples to report.
func walkArchive(ctx context.Context, path string, list func(*input) (members, error), learn bool, visit func(a *archive, name string, size int64) error) (*archive, error) {
	in, err := openInput(ctx, path)
	if err != nil {
		return nil, err
	}
	defer in.close()
	a := newArchive(iq.Options{})
	a.members, err = list(in)
	if err != nil {
		return nil, err
	}
	for {
		member, err := a.next(learn)
		if err != nil {
			return a, ctx.Err()
		}
		if err := visit(a, member.Name, member.Size); err != nil {
			return nil, err
		}
	}
}

// countSamples returns the length of a capture, reading it if it does not say.
func countSamples(ctx context.Context, path string) (int64, error) {
	source, err := openChannels(ctx, path, iq.Options{})
	if err != nil {
		return -1, nil // it opens only with flags
	}
	defer source.Close()
	info := source.Info()
	if info.Samples >= 0 {
		return info.Samples, nil
	}
	block := make([][]complex64, info.Channels)
	for c := range block {
		block[c] = make([]complex64, 1<<14)
	}
	var samples int64
	for {
		n, err := source.Read(block)
		samples += int64(n)
		if err == io.EOF {
			return samples, nil
		} else if err != nil {
			return 0, err
		}
	}
}
