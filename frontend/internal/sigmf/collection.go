package sigmf

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/pilotless-sdr/pilotless/frontend/internal/limits"
)

// CollectionExt is the extension of a file that lists recordings.
const CollectionExt = ".sigmf-collection"

// A stream names a recording, as {"name": …, "hash": …} or as [name, hash].
type stream string

func (s *stream) UnmarshalJSON(text []byte) error {
	var object struct{ Name string }
	var tuple []string
	if json.Unmarshal(text, &tuple) == nil && len(tuple) > 0 {
		object.Name = tuple[0]
	} else if json.Unmarshal(text, &object) != nil || object.Name == "" {
		return wrongValue(text, "a name and a hash")
	}
	*s = stream(object.Name)
	return nil
}

// ReadCollection returns the stems of a collection's recordings.
func ReadCollection(r io.Reader) ([]string, error) {
	var file struct {
		Collection struct {
			Streams list[stream] `json:"core:streams"`
		} `json:"collection"`
	}
	if _, err := decode(r, &file, ignore); err != nil {
		return nil, err
	}
	var stems []string
	for _, s := range file.Collection.Streams {
		if !filepath.IsLocal(string(s)) {
			return nil, fmt.Errorf("the collection's recording %.80q points outside the folder", s)
		}
		stems = append(stems, strings.TrimSuffix(string(s), MetaExt))
	}
	if len(stems) > limits.MaxChannels {
		return nil, fmt.Errorf("the collection has more than the limit of %d streams: name each recording", limits.MaxChannels)
	} else if len(stems) == 0 {
		return nil, errors.New("the collection lists no recording in core:streams")
	}
	return stems, nil
}
