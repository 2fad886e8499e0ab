package capture

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"strings"

	"github.com/mewkiz/flac"
	"github.com/mewkiz/flac/frame"
	flacmeta "github.com/mewkiz/flac/meta"
	"github.com/ulikunitz/xz"
)

func ziq(compressed, bits uint8) string {
	return "ZIQ_" + le(compressed, bits, uint64(1e6), uint64(2)) + "{}"
}

func npy(descr, fortran, shape string) string {
	header := fmt.Sprintf("{'descr': '%s', 'fortran_order': %s, 'shape': (%s), }   \n", descr, fortran, shape)
	return "\x93NUMPY\x01\x00" + le(uint16(len(header))) + header
}

func everyOther(s string) string {
	var b []byte
	for i := 0; i < len(s); i += 2 {
		b = append(b, s[i])
	}
	return string(b)
}

func collection(streams string) string {
	return `{"collection": {"core:version": "1.2.0", "core:streams": [` + streams + `]}}`
}

// segmentOf returns the header that GNU Radio 3.10 writes before length bytes of
// cs16 at 1 Msps, with a tag for 915 MHz.
func segmentOf(length uint64) string {
	entry := func(key string, values ...any) string {
		b := append([]byte{9, 7, 2, 0, byte(len(key))}, key...)
		for _, v := range values {
			b, _ = binary.Append(b, binary.BigEndian, v)
		}
		return string(b)
	}
	const integer, double, unsigned, tuple, yes = byte(3), byte(4), byte(11), byte(12), byte(0)
	return entry("strt", unsigned, uint64(171)) + entry("bytes", unsigned, length) + entry("cplx", yes) +
		entry("type", integer, int32(1)) + entry("size", integer, int32(4)) +
		entry("rx_time", tuple, uint32(2), unsigned, uint64(0), double, 0.0) + entry("rx_rate", double, 1e6) +
		entry("version", integer, int32(0)) + "\x06" + entry("rx_freq", double, 915e6) + "\x06"
}

func csvOf(x []complex64) string {
	var text strings.Builder
	for _, v := range x {
		fmt.Fprintf(&text, "%g, %g\r\n", real(v), imag(v))
	}
	return text.String()
}

// flacOf encodes 12 bits at 1 Msps.
func flacOf(x []complex64) string {
	var b bytes.Buffer
	n := uint16(len(x))
	w, _ := flac.NewEncoder(&b, &flacmeta.StreamInfo{BlockSizeMin: n, BlockSizeMax: n, SampleRate: 1e6, NChannels: 2, BitsPerSample: 12, NSamples: uint64(n)})
	verbatim := frame.SubHeader{Pred: frame.PredVerbatim}
	i, q := &frame.Subframe{SubHeader: verbatim, NSamples: len(x)}, &frame.Subframe{SubHeader: verbatim, NSamples: len(x)}
	for _, v := range x {
		i.Samples, q.Samples = append(i.Samples, int32(2048*real(v))), append(q.Samples, int32(2048*imag(v)))
	}
	w.WriteFrame(&frame.Frame{Header: frame.Header{HasFixedBlockSize: true, BlockSize: n, Channels: frame.ChannelsLR, BitsPerSample: 12}, Subframes: []*frame.Subframe{i, q}})
	return b.String()
}

// zipOf archives names and contents, given in turn.
func zipOf(members ...string) string {
	var b bytes.Buffer
	w := zip.NewWriter(&b)
	for i := 0; i < len(members); i += 2 {
		member, _ := w.Create(members[i])
		io.WriteString(member, members[i+1])
	}
	w.Close()
	return b.String()
}

func xzOf(content string) string {
	var b bytes.Buffer
	w, _ := xz.WriterConfig{DictCap: 1 << 16}.NewWriter(&b)
	io.WriteString(w, content)
	w.Close()
	return b.String()
}
