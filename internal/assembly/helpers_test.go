package assembly

import (
	"bytes"
	"fmt"
	"hash/crc32"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// burstSamples is the length of every burst in these tests. One lasts a second.
const burstSamples = 1000

// A transcript is an Output that shows missing bytes as dots, and a missing end as …
type transcript struct{ bytes.Buffer }

func (t *transcript) Skip(g Gap) error {
	if g.To < 0 {
		t.WriteString("…")
	}
	t.WriteString(strings.Repeat(".", int(min(max(g.To-g.From, 0), 100))))
	return nil
}

// A rig feeds an assembler with bursts that follow each other on the air.
type rig struct {
	*Assembler
	t     testing.TB
	out   transcript
	dir   string
	files []File
	clock int64
}

func newPipeRig(t testing.TB) *rig {
	r := &rig{t: t}
	r.Assembler = New(Config{Output: &r.out, Reorder: time.Second})
	return r
}

func newFolderRig(t testing.TB) *rig {
	r := &rig{t: t, dir: t.TempDir()}
	folder, err := OpenFolder(r.dir, func(f File) { r.files = append(r.files, f) })
	r.check(err)
	r.Assembler = New(Config{Folder: folder})
	return r
}

func (r *rig) check(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

// hear adds some packets, by their numbers.
func (r *rig) hear(packets []Packet, numbers ...int) {
	r.t.Helper()
	for _, i := range numbers {
		p := packets[i]
		p.Start, p.Length, p.Airtime = r.clock, burstSamples, time.Second
		r.clock += burstSamples
		r.check(r.Add(p))
	}
}

func (r *rig) finish() Totals {
	r.t.Helper()
	totals, err := r.Close()
	r.check(err)
	return totals
}

func (r *rig) expectOutput(want string) {
	r.t.Helper()
	if got := r.out.String(); got != want {
		r.t.Errorf("the output is %q, want %q", got, want)
	}
}

// contents shows zero bytes as dots.
func (r *rig) contents() map[string]string {
	entries, err := os.ReadDir(r.dir)
	r.check(err)
	files := map[string]string{}
	for _, e := range entries {
		data, err := os.ReadFile(filepath.Join(r.dir, e.Name()))
		r.check(err)
		files[e.Name()] = strings.ReplaceAll(string(data), "\x00", ".")
	}
	return files
}

// expectFiles closes the assembler. want is each name followed by its content.
func (r *rig) expectFiles(want ...string) {
	r.t.Helper()
	r.finish()
	wanted := map[string]string{}
	for i := 0; i < len(want); i += 2 {
		wanted[want[i]] = want[i+1]
	}
	if got := r.contents(); !maps.Equal(got, wanted) {
		r.t.Errorf("the folder holds %q, want %q", got, wanted)
	}
}

// streamOf cuts a text into Stream packets of two bytes.
func streamOf(tag int, text string) (packets []Packet) {
	for from := 0; from < len(text); from += 2 {
		to := min(from+2, len(text))
		place := Place{Offset: int64(from), Last: to == len(text), Sum: crc32.ChecksumIEEE([]byte(text))}
		packets = append(packets, Packet{Kind: Stream, Tag: tag, Body: place.Wrap([]byte(text[from:to]))})
	}
	return packets
}

func broadcastOf(t testing.TB, file []byte, r Redundancy) (packets []Packet) {
	e, err := NewEncoder(bytes.NewReader(file), r)
	if err != nil {
		t.Fatal(err)
	}
	defer e.Close()
	for i := range e.Packets() {
		body, err := e.Body(i)
		if err != nil {
			t.Fatal(err)
		}
		packets = append(packets, Packet{Kind: Broadcast, Body: body})
	}
	return packets
}

func randomBytes(n int) []byte {
	var seed [32]byte
	copy(seed[:], fmt.Sprint(n))
	data := make([]byte, n)
	rand.NewChaCha8(seed).Read(data)
	return data
}
