package sigmf

import (
	"cmp"
	"encoding/json"
	"errors"
	"io"
	"maps"
	"slices"
	"strconv"
)

// An object is a JSON object whose values pass through unread.
type object map[string]json.RawMessage

const startKey = "core:sample_start"

func (o object) start() int64 {
	var start Count
	start.UnmarshalJSON(o[startKey]) // what is no count is taken for 0
	return int64(start)
}

func (o object) setStart(sample int64) { o[startKey] = strconv.AppendInt(nil, sample, 10) }

// A note is an annotation in its final text.
type note struct {
	start int64
	text  json.RawMessage
}

// maxInherited bounds the memory that annotations take on their way to a new file.
const maxInherited = 1 << 30 // bytes

// An Inheritance is what the metadata of recordings says beside the layout of their
// files. It holds for a recording that is made from them, sample for sample.
type Inheritance struct {
	global   object
	captures []object
	notes    []note // sorted
	bytes    int
}

// layoutKeys describe a file and not its signal, or are always written anew.
var layoutKeys = []string{
	"core:datatype", "core:sample_rate", "core:num_channels", "core:version", "core:offset", "core:dataset", "core:trailing_bytes",
	"core:metadata_only", "core:sha512", "core:collection", "core:data_doi", "core:meta_doi",
	"pilotless:symbol_rate", "pilotless:bandwidth", "pilotless:offset",
}

// Add takes in the metadata of a recording whose first sample becomes sample first.
// Where recordings differ in a global value, the first one's holds.
func (h *Inheritance) Add(r io.Reader, first int64) error {
	var annotations []json.RawMessage
	keep := func(text json.RawMessage) error {
		annotations = append(annotations, text)
		h.bytes += len(text)
		if h.bytes > maxInherited {
			return errors.New("its annotations are over the limit of 1 GiB that a copy can keep")
		}
		return nil
	}
	var file struct {
		Global      object          `json:"global"`
		Captures    list[object]    `json:"captures"`
		Annotations json.RawMessage `json:"annotations"`
	}
	if _, err := decode(r, &file, keep); err != nil {
		return err
	}
	var short []json.RawMessage
	json.Unmarshal(file.Annotations, &short) // what is no list holds no annotations
	annotations = append(annotations, short...)

	// Indices count from core:offset, though some writers count from 0.
	var offset Count
	offset.UnmarshalJSON(file.Global["core:offset"])
	shift := first
	if len(file.Captures) == 0 || file.Captures[0].start() >= int64(offset) {
		shift -= int64(offset)
	}
	maps.DeleteFunc(file.Global, func(key string, _ json.RawMessage) bool { return slices.Contains(layoutKeys, key) })
	h.global = overlay(file.Global, h.global)
	for _, c := range file.Captures {
		if c != nil {
			c.setStart(max(c.start()+shift, first))
			delete(c, "core:header_bytes")
			h.captures = append(h.captures, c)
		}
	}
	for _, text := range annotations {
		var a object
		if json.Unmarshal(text, &a) != nil || a == nil {
			continue
		}
		a.setStart(max(a.start()+shift, first))
		text, _ = json.Marshal(a)
		h.notes = append(h.notes, note{a.start(), text})
	}
	slices.SortStableFunc(h.captures, func(a, b object) int { return cmp.Compare(a.start(), b.start()) })
	slices.SortStableFunc(h.notes, func(a, b note) int { return cmp.Compare(a.start, b.start) })
	return nil
}

// overlay returns the values of both, with those of top where both have one.
func overlay(below, top object) object {
	both := object{}
	maps.Copy(both, below)
	maps.Copy(both, top)
	return both
}
