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
	{"2024-01-31_12-00-00_6000000SPS_1701300000Hz.s16", "cs16", 6e6, 1701.3e6},
	{"2024-01-31_12-00-00-250_1000000SPS_137100000Hz.f32", "cf32", 1e6, 137.1e6},
	{"sigdigger_20240131_120000Z_250000_433920000_float32_iq.raw", "cf32", 250e3, 433.92e6},
	{"sigdigger_250000_433920000_float32_iq.raw", "cf32", 250e3, 433.92e6},
	{"name-f4.339200e+08-s2.000000e+06-t20240131120000.cfile", "cf32", 2e6, 433.92e6},
	{"20240131T120000Z_7020000_roof_iq.wav", "", 0, 7.02e6},
	{"31-Jan-2024 120000.250 7.100MHz 000.wav", "", 0, 7.1e6},
	{"SDRconnect_IQ_20240131_120000_163671500HZ.wav", "", 0, 163671500},
	{"rec0_2024-01-31T12_00_00_250.sdriq", "", 0, 0},

	// A part of a number is never taken for the whole.
	{"rec_433_92MHz_1Msps.cs16", "cs16", 1e6, 0}, {"rec_2_4Msps", "", 0, 0}, {"rec_48_000sps", "", 0, 0},
	{"rec_62-5k", "", 0, 0}, {"rec_48,000sps", "", 0, 0}, {"1.433.92MHz", "", 0, 0}, {"x_.5Msps", "", 0, 0},
	{"fc433.92MHz_fs2.4Msps", "", 2.4e6, 433.92e6}, {"433.920.000Hz_1_000_000sps", "", 1e6, 433.92e6},
	{"x_1e+06sps_4.3e8Hz", "", 1e6, 430e6}, {"433M92Hz_2p4Msps", "", 2.4e6, 433.92e6}, {"433.92 MHz 2 Msps", "", 2e6, 433.92e6},
	{"2024-01-31_12-00-30_2Msps", "", 2e6, 0}, {"g001_868M_250k", "", 250e3, 868e6}, {"take_1_250k", "", 250e3, 0},
	{"x_433_2Msps", "", 2e6, 0}, {"433.92M_2Msps", "", 2e6, 433.92e6},
}

func TestNames(t *testing.T) {
	for _, c := range fileNames {
		if f := nameFacts(c.name); FormatOf(c.name) != c.format || f.rate != c.rate || f.freq != c.freq {
			t.Errorf("%s: got %q, rate %g, centre %g", c.name, FormatOf(c.name), f.rate, f.freq)
		}
	}
}
