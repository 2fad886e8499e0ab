package capture

import "testing"

var fileNames = []struct {
	name, format string
	rate, freq   float64
}{
	{"x.cfile", "cf32", 0, 0}, {"x.fc32", "cf32", 0, 0}, {"x.CF32", "cf32", 0, 0}, {"x.complex", "cf32", 0, 0},
	{"x.cf64", "cf64", 0, 0}, {"x.fc64", "cf64", 0, 0},
	{"x.cs32", "cs32", 0, 0}, {"x.sc32", "cs32", 0, 0}, {"x.c32", "cs32", 0, 0},
	{"x.cs16", "cs16", 0, 0}, {"x.sc16", "cs16", 0, 0}, {"X.C16", "cs16", 0, 0}, {"x.complex32s", "cs16", 0, 0},
	{"x.cs8", "cs8", 0, 0}, {"x.sc8", "cs8", 0, 0}, {"X.C8", "cs8", 0, 0},
	{"x.cu8", "cu8", 0, 0}, {"x.uc8", "cu8", 0, 0}, {"x.data", "cu8", 0, 0}, {"x.complex16u", "cu8", 0, 0},
	{"x.complex32u", "cu16", 0, 0}, {"x.cs16_be.zst", "cs16_be", 0, 0},
	{"x.iq", "", 0, 0}, {"x.bin", "", 0, 0}, {"x.raw", "", 0, 0}, {"2Msps.cs8/x2k", "", 0, 0},
	{"gqrx_20240131_120000_433920000_1800000_fc.raw", "cf32", 1.8e6, 433.92e6},
	{"g001_433.92M_250k.cu8", "cu8", 250e3, 433.92e6},
	{"G001_868.3M_1024K.CU8", "cu8", 1024e3, 868.3e6},
	{"x_2.4GHz_2,5Msps_cs8.bin", "cs8", 2.5e6, 2.4e9},
	{"x_100k_48000sps.cf32", "cf32", 48e3, 0},
	{"2.048Msps.cu8", "cu8", 2.048e6, 0},
	{"HackRF_20240131_120000Z_915000kHz_IQ.wav", "", 0, 915e6},
	{"SDRSharp_20240131_120000Z_7100000Hz_IQ.wav", "", 0, 7.1e6},
	{"HDSDR_20240131_120000Z_7100kHz_RF.wav", "", 0, 7.1e6},
	{"HackRF-20240131_120000-433_92MHz-2MSps-2MHz.complex16s", "cs8", 2e6, 433.92e6},
	{"RTL-SDR-20240131_120000-868MHz-2_4MSps-1MHz.complex16u", "cu8", 2.4e6, 868e6},
}

func TestNames(t *testing.T) {
	for _, c := range fileNames {
		if f := nameFacts(c.name); FormatOf(c.name) != c.format || f.rate != c.rate || f.freq != c.freq {
			t.Errorf("%s: got %q, rate %g, centre %g", c.name, FormatOf(c.name), f.rate, f.freq)
		}
	}
}
