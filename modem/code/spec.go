package code

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// maxSpecLength is the longest spec string, in bytes.
const maxSpecLength = 512

// A Spec is a parsed spec string: family:key=value,... where a value is a
// whole number or a list of them joined by "/".
type Spec struct {
	Family string
	values map[string][]int
}

// ParseSpec checks the grammar of text. Letter case and spaces around the
// items do not matter.
func ParseSpec(text string) (Spec, error) {
	if len(text) > maxSpecLength {
		return Spec{}, fmt.Errorf("the spec has %d bytes; the limit is %d", len(text), maxSpecLength)
	}
	family, items, _ := strings.Cut(strings.ToLower(text), ":")
	spec := Spec{Family: strings.TrimSpace(family), values: map[string][]int{}}
	if strings.TrimSpace(items) == "" {
		return spec, nil
	}
	for item := range strings.SplitSeq(items, ",") {
		key, list, ok := strings.Cut(item, "=")
		key = strings.TrimSpace(key)
		if !ok || key == "" {
			return Spec{}, fmt.Errorf("%q is not key=value, as in so:n=22,k=11", item)
		}
		if spec.Has(key) {
			return Spec{}, fmt.Errorf("key %q is given twice", key)
		}
		for field := range strings.SplitSeq(list, "/") {
			v, err := strconv.ParseUint(strings.TrimSpace(field), 10, 30)
			if err != nil {
				return Spec{}, fmt.Errorf("key %q takes whole numbers from 0 to 2^30, not %q", key, field)
			}
			spec.values[key] = append(spec.values[key], int(v))
		}
	}
	return spec, nil
}

// Check returns an error if the spec has a key that is not among scalars and
// lists, or gives a list for one of scalars.
func (s Spec) Check(scalars, lists []string) error {
	for _, key := range slices.Sorted(maps.Keys(s.values)) {
		switch {
		case slices.Contains(lists, key):
		case !slices.Contains(scalars, key):
			known := strings.Join(slices.Concat(scalars, lists), ", ")
			return fmt.Errorf("%s has no key %q; its keys are %s", s.Family, key, known)
		case len(s.values[key]) > 1:
			return fmt.Errorf("%s takes one number, not a list", key)
		}
	}
	return nil
}

// Has reports whether key was given.
func (s Spec) Has(key string) bool { return s.values[key] != nil }

// Int returns the value of key, or fallback if it was not given.
func (s Spec) Int(key string, fallback int) int {
	if !s.Has(key) {
		return fallback
	}
	return s.values[key][0]
}

// List returns the values of key, or nil if it was not given.
func (s Spec) List(key string) []int { return slices.Clone(s.values[key]) }
