package kiss

import (
	"encoding/hex"
	"fmt"
	"testing"
)

func TestAX25(t *testing.T) {
	const to, from = "86a240404040e0", "9c6082828240" // CQ, and N0AAA without its SSID
	for frame, want := range map[string]string{
		to + from + "61" + "3ef0":               `N0AAA CQ [] I s=7 r=1 P/F ""`,
		to + from + "60" + from + "e3" + "3ef0": `N0AAA CQ [N0AAA-1*] I s=7 r=1 P/F ""`,
		to + from + "7f" + "03f06869":           `N0AAA-15 CQ [] UI "hi"`,
		to + from + "61" + "a9":                 `N0AAA CQ [] REJ r=5 ""`,
		to + from + "61" + "3f":                 `N0AAA CQ [] SABM P/F ""`,
		to + from + "61":                        "",
		to + from + "60" + "03f0":               "",
		from + "61" + "03f0":                    "",
		to + "9c603682824061" + "03f0":          "", // an escape in a call sign
	} {
		b, _ := hex.DecodeString(frame)
		got := ""
		if f, ok := ParseAX25(b); ok {
			got = fmt.Sprintf("%s %s %v %s %q", f.From, f.To, f.Via, f.Control, f.Info)
		}
		if got != want {
			t.Errorf("%s is %s, want %s", frame, got, want)
		}
	}
}
