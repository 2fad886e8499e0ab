package export

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"

	"github.com/pilotless-sdr/pilotless/dsp/channel"
	"github.com/pilotless-sdr/pilotless/internal/analyser"
	"github.com/pilotless-sdr/pilotless/internal/npz"
	"github.com/pilotless-sdr/pilotless/internal/numeric"
)

// Limits of a file that is read.
const (
	maxRows      = 1 << 21
	maxBurstRows = 1 << 18
)

// A Channel is the one in an export.
type Channel struct {
	Recording *channel.Recording
	SNR       float64 // dB: the mean at which it was measured
}

// Load reads the channel in a file.
func Load(path string) (Channel, error) {
	file, err := os.Open(path)
	if err != nil {
		return Channel{}, err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return Channel{}, err
	}
	return read(file, info.Size(), filepath.Base(path))
}

// index is the small arrays of a file.
type index struct{ delays, times, bounds, start, cfo, snr, fade []float64 }

func read(file io.ReaderAt, size int64, name string) (Channel, error) {
	archive, err := zip.NewReader(file, size)
	if err != nil {
		return Channel{}, errors.New("it is not a whole .npz file, as rx --export writes")
	}
	x, err := readIndex(archive)
	if err != nil {
		return Channel{}, err
	}
	gains, err := npz.Open(archive, "channel")
	if err != nil {
		return Channel{}, err
	}
	defer gains.Close()
	if gains.Rows != int64(len(x.times)) || gains.Columns != int64(len(x.delays)) {
		return Channel{}, fmt.Errorf("its channel is %d by %d, for %d times and %d delays", gains.Rows, gains.Columns, len(x.times), len(x.delays))
	}
	var recorder analyser.Recorder
	var snr float64
	for burst, cfo := range x.cfo {
		track := analyser.Track{Times: x.times[int(x.bounds[burst]):int(x.bounds[burst+1])], CFO: cfo, Fade: x.fade[burst]}
		track.Rows, err = readRows(gains, len(track.Times))
		if err != nil {
			return Channel{}, err
		}
		if err := recorder.Add(track); err != nil {
			return Channel{}, err
		}
		snr += numeric.Ratio(x.snr[burst]) / float64(len(x.snr))
	}
	if err := gains.Verify(); err != nil {
		return Channel{}, err
	}
	if len(recorder.Stretches()) == 0 {
		return Channel{}, errors.New("it holds no measured channel")
	}
	origin := min(x.start[0], recorder.Stretches()[0].Times[0])
	recording, err := recorder.Recording(name, origin, x.delays[1]-x.delays[0])
	return Channel{recording, analyser.Decibels(snr)}, err
}

func readIndex(archive *zip.Reader) (x index, err error) {
	for _, array := range []struct {
		name   string
		values *[]float64
		limit  int64
	}{
		{"delays", &x.delays, analyser.Taps}, {"times", &x.times, maxRows}, {"channel_bounds", &x.bounds, maxRows},
		{"start", &x.start, maxRows}, {"cfo_hz", &x.cfo, maxRows}, {"snr_db", &x.snr, maxRows}, {"fade_db", &x.fade, maxRows},
	} {
		*array.values, err = npz.Reals(archive, array.name, array.limit)
		if err != nil {
			return x, err
		}
	}
	bursts := len(x.start)
	if len(x.bounds) != bursts+1 || len(x.cfo) != bursts || len(x.snr) != bursts || len(x.fade) != bursts {
		return x, errors.New("its arrays disagree on the number of bursts")
	}
	if x.bounds[0] != 0 || x.bounds[bursts] != float64(len(x.times)) || !slices.IsSorted(x.bounds) {
		return x, errors.New("its channel_bounds do not rise from 0 to the number of times")
	}
	if len(x.delays) < 2 {
		return x, errors.New("it needs two delays or more")
	}
	step := x.delays[1] - x.delays[0]
	for i, delay := range x.delays {
		if !(math.Abs(delay-x.delays[0]-float64(i)*step) < step/100) {
			return x, errors.New("its delays do not rise in equal steps")
		}
	}
	return x, nil
}

func readRows(gains *npz.Reader, count int) ([][]complex64, error) {
	if count > maxBurstRows {
		return nil, fmt.Errorf("a burst has %d rows, over the limit of %d", count, maxBurstRows)
	}
	var rows [][]complex64
	for range count {
		row := make([]complex64, gains.Columns)
		for tap := range row {
			gain, err := gains.Next()
			if err != nil {
				return nil, err
			}
			row[tap] = complex64(gain)
		}
		rows = append(rows, row)
	}
	return rows, nil
}
