package sigmf

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"

	"github.com/pilotless-sdr/pilotless/internal/textfile"
)

var errTooLong = fmt.Errorf("without its annotations, it is longer than the limit of %d MiB", MaxBytes>>20)

// readText returns the text of a JSON file. Annotations have no limit: those of a file
// longer than MaxBytes are left out of the text, and go to annotation one by one.
func readText(r io.Reader, annotation func(json.RawMessage) error) ([]byte, error) {
	head, err := io.ReadAll(io.LimitReader(r, MaxBytes+1))
	if err != nil {
		return nil, err
	}
	if len(head) <= MaxBytes {
		text, err := io.ReadAll(textfile.NewReader(bytes.NewReader(head)))
		return bytes.TrimRight(text, "\x00\x1a"), err // zeros pad a file that was written in place, and Ctrl-Z ends one from DOS
	}
	rest := &io.LimitedReader{R: textfile.NewReader(io.MultiReader(bytes.NewReader(head), r)), N: MaxBytes}
	text, err := withoutAnnotations(rest, annotation)
	if err != nil && rest.N <= 0 {
		return nil, errTooLong
	}
	if _, invalid := errors.AsType[*json.SyntaxError](err); invalid || err == io.EOF {
		return nil, fmt.Errorf("it is not valid JSON: %w", err)
	}
	return text, err
}

// withoutAnnotations copies a JSON object. What its annotations take of r's limit
// is given back.
func withoutAnnotations(r *io.LimitedReader, annotation func(json.RawMessage) error) ([]byte, error) {
	d := json.NewDecoder(r)
	if err := expect(d, '{'); err != nil {
		return nil, err
	}
	kept := map[string]json.RawMessage{}
	for d.More() {
		key, err := d.Token()
		if err != nil {
			return nil, err
		}
		if key == "annotations" {
			err = eachElement(d, r, annotation)
		} else {
			var value json.RawMessage
			err = d.Decode(&value)
			kept[fmt.Sprint(key)] = value
		}
		if err != nil {
			return nil, err
		}
	}
	if err := expect(d, '}'); err != nil {
		return nil, err
	}
	return json.Marshal(kept)
}

func eachElement(d *json.Decoder, r *io.LimitedReader, use func(json.RawMessage) error) error {
	if err := expect(d, '['); err != nil {
		return err
	}
	for d.More() {
		from := d.InputOffset()
		var element json.RawMessage
		if err := d.Decode(&element); err != nil {
			return err
		}
		r.N += d.InputOffset() - from
		if err := use(element); err != nil {
			return err
		}
	}
	return expect(d, ']')
}

func expect(d *json.Decoder, want json.Delim) error {
	got, err := d.Token()
	if err == nil && got != want {
		return fmt.Errorf("it is not SigMF metadata: it has %.20v in place of %v", got, want)
	}
	return err
}
