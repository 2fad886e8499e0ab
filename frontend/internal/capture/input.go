package capture

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"
	"github.com/ulikunitz/xz/lzma"
	"golang.org/x/term"

	"github.com/pilotless-sdr/pilotless/internal/blocking"
)

// packings are the extensions of compressed files.
var packings = []string{".gz", ".zst", ".zstd", ".xz"}

// maxWindow is the bytes that a decompressor may keep: as much as zstd --long needs, and twice xz -9.
const maxWindow = 128 << 20

var errCutShort = errors.New("cut short")

// An input is the bytes of a file or pipe, uncompressed.
type input struct {
	*bufio.Reader
	whole    *io.SectionReader // random access, only to a regular file that is not compressed
	repeats  bool              // opening it again gives the same bytes
	closings []func()
}

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }

// openInput opens a path, or standard input for "-", and waits for its first
// bytes. Its errors do not repeat the path.
func openInput(ctx context.Context, path string) (*input, error) {
	in := new(input)
	err := in.open(ctx, path)
	if err == nil {
		err = in.unpack(path)
	}
	if err == nil {
		if _, err = in.Peek(1); err == io.EOF {
			err = errors.New("it is empty")
		}
	}
	if err != nil {
		in.close()
		if e, ok := errors.AsType[*fs.PathError](err); ok {
			err = e.Err
		}
		return nil, err
	}
	return in, nil
}

func (in *input) open(ctx context.Context, path string) (err error) {
	file := os.Stdin
	if path != "-" {
		file, err = blocking.Open(ctx, path, os.O_RDONLY)
		if err != nil {
			return err
		}
		in.closings = append(in.closings, func() { file.Close() })
	}
	info, err := file.Stat()
	switch {
	case err != nil:
		return err
	case info.IsDir():
		return errors.New("it is a folder: name the captures in it")
	case info.Mode()&fs.ModeCharDevice != 0 && term.IsTerminal(int(file.Fd())):
		return errors.New("it is a terminal: name a capture, or pipe one in")
	case info.Mode().IsRegular():
		start, _ := file.Seek(0, io.SeekCurrent) // standard input may be partly read
		in.whole, in.repeats = io.NewSectionReader(file, start, info.Size()-start), path != "-"
		in.Reader = bufio.NewReader(io.NewSectionReader(file, start, in.whole.Size()))
	default:
		pipe := blocking.NewCaller(ctx, 0, file.Read)
		in.Reader, in.closings = bufio.NewReader(readerFunc(pipe.Call)), append(in.closings, pipe.Stop)
	}
	return nil
}

// unpack goes by the content, since a pipe has no name.
func (in *input) unpack(path string) error {
	magic, err := in.Peek(4)
	if err != nil && err != io.EOF {
		return err
	}
	switch head := string(magic); {
	case len(head) == 4 && strings.HasPrefix(head, "\x1f\x8b\x08") && head[3] < 0x20:
		return in.decompress(gunzip)
	case head == "\x28\xb5\x2f\xfd" || head == "\x50\x2a\x4d\x18": // a frame, or the skippable one of pzstd
		return in.decompress(unzstd)
	case head == "\xfd7zX":
		return in.decompress(unxz)
	}
	if _, _, packing := splitName(path); packing != "" && len(magic) > 0 {
		return fmt.Errorf("it is not compressed with gzip, zstd or xz: if it is unpacked, take %s off its name", packing)
	}
	return nil
}

// decompress passes the rest of the input through a decoder.
func (in *input) decompress(decoder func(*bufio.Reader) (io.ReadCloser, error)) error {
	plain, err := decoder(in.Reader)
	if err != nil {
		return unpackError(err)
	}
	in.whole, in.closings = nil, append(in.closings, func() { plain.Close() })
	in.Reader = bufio.NewReader(readerFunc(func(p []byte) (int, error) {
		n, err := plain.Read(p)
		return n, unpackError(err)
	}))
	return nil
}

func gunzip(r *bufio.Reader) (io.ReadCloser, error) { return gzip.NewReader(r) }

func unzstd(r *bufio.Reader) (io.ReadCloser, error) {
	d, err := zstd.NewReader(r, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxWindow))
	if err != nil {
		return nil, err
	}
	return d.IOReadCloser(), nil
}

func unxz(r *bufio.Reader) (io.ReadCloser, error) {
	d, err := xz.ReaderConfig{DictCap: maxWindow}.NewReader(r)
	return io.NopCloser(d), err
}

func unpackError(err error) error {
	_, largeDictionary := errors.AsType[*lzma.ErrDictSize](err)
	switch {
	case err == nil || err == io.EOF || errors.Is(err, context.Canceled):
		return err
	case errors.Is(err, zstd.ErrWindowSizeExceeded) || errors.Is(err, zstd.ErrDecoderSizeExceeded):
		return fmt.Errorf("its zstd window is above the limit of %d MiB: pipe it through zstd -dc", maxWindow>>20)
	case largeDictionary:
		return fmt.Errorf("its xz dictionary is above the limit of %d MiB: pipe it through xz -dc", maxWindow>>20)
	}
	return decodingError("the compressed data", err)
}

// size returns the length in bytes, or −1 if that is unknown.
func (in *input) size() int64 {
	if in.whole == nil {
		return -1
	}
	return in.whole.Size()
}

// head returns at least the first n bytes, and all that came without waiting.
func (in *input) head(n int) string {
	in.Peek(n)
	head, _ := in.Peek(in.Buffered())
	return string(head)
}

func (in *input) close() {
	for _, closing := range in.closings {
		closing()
	}
}
