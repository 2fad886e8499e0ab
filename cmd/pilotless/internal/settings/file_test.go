package settings

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

func TestAFileSavedOnWindows(t *testing.T) {
	const plain = "# Größe\ncall = \"N0AAA\"\n\n[hf]\ndir = 'C:\\Users\\me'\namp = true\n"
	crlf := strings.ReplaceAll(plain, "\n", "\r\n")
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(crlf)
	for name, content := range map[string]string{"plain": plain, "Notepad": "\uFEFF" + crlf, "PowerShell": wide} {
		path := filepath.Join(t.TempDir(), "config.toml")
		if err := os.WriteFile(path, []byte(content), 0o666); err != nil {
			t.Fatal(err)
		}
		f, err := read(path, func(string) bool { return false })
		if err != nil {
			t.Fatal(name, err)
		}
		want := []setting{{"call", "N0AAA", false, 2}, {"dir", `C:\Users\me`, false, 5}, {"amp", "true", true, 6}}
		if got := append(f.top, f.profiles["hf"]...); !slices.Equal(got, want) {
			t.Errorf("%s: got %v, want %v", name, got, want)
		}
	}
}
