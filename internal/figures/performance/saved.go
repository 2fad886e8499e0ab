//go:build peers

package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strconv"
	"sync"
)

// memory holds what has been measured, so that sections share it. With -saved it
// lasts from run to run: remove the file when the modem changes.
var memory = memo{values: map[string]string{}}

type memo struct {
	mu     sync.Mutex
	path   string
	values map[string]string // as text, since JSON has no infinity
}

func (m *memo) load(path string) {
	m.path = path
	if text, err := os.ReadFile(path); path != "" && !errors.Is(err, fs.ErrNotExist) {
		check(err)
		check(json.Unmarshal(text, &m.values))
	}
}

func (m *memo) get(key string, measure func() float64) float64 {
	m.mu.Lock()
	text, known := m.values[key]
	m.mu.Unlock()
	if known {
		return must(strconv.ParseFloat(text, 64))
	}
	value := measure()
	m.mu.Lock()
	defer m.mu.Unlock()
	m.values[key] = fmt.Sprint(value)
	if m.path != "" {
		check(os.WriteFile(m.path, must(json.MarshalIndent(m.values, "", "  ")), 0o666))
	}
	return value
}
