package live

import (
	"testing"

	"github.com/pilotless-sdr/pilotless/frontend/internal/pcm"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

func TestTheWholeBandIsCentredAndUnfiltered(t *testing.T) {
	request, err := NewRequest(iq.Options{Freq: 433e6, Radio: iq.Radio{WholeBand: true}, Warn: func(text string) { t.Error(text) }})
	if err != nil {
		t.Fatal(err)
	}
	format, _ := pcm.Parse("cs8")
	tuning, err := request.Tune(10e6, 0, format)
	if err != nil || tuning.Dial != 433e6 || tuning.Bandwidth != 10e6 {
		t.Errorf("%+v: %v", tuning, err)
	}
}
