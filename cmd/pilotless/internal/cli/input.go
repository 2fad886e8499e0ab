package cli

import (
	"context"
	"fmt"
	"io"
	"os"
)

// An Input is a file of the user's data, or standard input for "-".
type Input struct {
	io.Reader
	Size  int64 // −1 if unknown
	Close func()
}

// OpenInput opens an input whose reads end when ctx does, even on a pipe.
func (con *Console) OpenInput(ctx context.Context, path string) (Input, error) {
	in := Input{Size: -1}
	info, err := statStream(path, con.In)
	switch {
	case err != nil:
		return in, err
	case info.IsDir():
		return in, fmt.Errorf("%s is a folder: name a file", path)
	case info.Mode().IsRegular():
		in.Size = info.Size()
	}
	r, w := io.Pipe()
	go func() { w.CloseWithError(con.copyFile(w, path)) }()
	stop := context.AfterFunc(ctx, func() { w.CloseWithError(ctx.Err()) })
	in.Reader, in.Close = r, func() { stop(); r.Close() }
	return in, nil
}

func (con *Console) copyFile(w io.Writer, path string) error {
	file, err := con.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	_, err = io.Copy(w, file)
	return err
}

// Open opens a file, or standard input for "-".
func (con *Console) Open(path string) (io.ReadCloser, error) {
	if path == "-" {
		return io.NopCloser(con.In), nil
	}
	return os.Open(path)
}
