package main

import (
	"context"
	"fmt"
	"io"
	"os"
)

// An input is a file of the user's data, or standard input for "-".
type input struct {
	io.Reader
	size  int64 // −1 if unknown
	close func()
}

// openInput opens an input whose reads end when ctx does, even on a pipe.
func openInput(ctx context.Context, path string) (input, error) {
	in := input{size: -1}
	info, err := statStream(path, os.Stdin)
	switch {
	case err != nil:
		return in, err
	case info.IsDir():
		return in, fmt.Errorf("%s is a folder: name a file", path)
	case info.Mode().IsRegular():
		in.size = info.Size()
	}
	r, w := io.Pipe()
	go func() { w.CloseWithError(copyFile(w, path)) }()
	stop := context.AfterFunc(ctx, func() { w.CloseWithError(ctx.Err()) })
	in.Reader, in.close = r, func() { stop(); r.Close() }
	return in, nil
}

func copyFile(w io.Writer, path string) (err error) {
	file := os.Stdin
	if path != "-" {
		if file, err = os.Open(path); err != nil {
			return err
		}
		defer file.Close()
	}
	_, err = io.Copy(w, file)
	return err
}
