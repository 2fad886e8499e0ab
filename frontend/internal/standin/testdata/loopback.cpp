// A SoapySDR module, driver=standin, with two channels each way. It takes only
// part of every write, gives short reads, and times out now and then. It has no
// clock: a burst goes into a file when it ends, and waits there to be read.
//
// Arguments:
//   tx=FILE, rx=FILE  where bursts go and come from; the same file is a loopback
//   log=FILE          gets a line for every setting
//   mix=1             each receive antenna hears both transmit antennas
//   half=1            it is half duplex
//   status=1          it reports an underflow, then the end of the burst
//   fault=overflow, fault=unplug, fault=stall
//   key=NAME          what getDriverKey says
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>
#include <complex>
#include <cstdio>
#include <stdexcept>
#include <unistd.h>

using namespace SoapySDR;
using std::string;
using Sample = std::complex<float>;

struct Frame {
	Sample antenna[2];
};

struct Port {
	size_t channels = 0, calls = 0;
	bool active = false;
	double rate = 0, freq = 0;
};

class Loopback : public Device {
	// Samples of silence around a burst, and timeouts between blocks of it.
	static constexpr size_t silence = 20000, idleTimeouts = 40;

	Kwargs args;
	Port ports[2];
	std::vector<Frame> burst;
	long heard = 0; // bytes of the rx file
	size_t idle = 0, reports = 0;

	string arg(const char *key) const { return args.count(key) ? args.at(key) : ""; }

	void log(int dir, size_t channel, const string &what) const {
		if (FILE *f = fopen(arg("log").c_str(), "a")) {
			fprintf(f, "%s%zu %s\n", dir == SOAPY_SDR_RX ? "rx" : "tx", channel, what.c_str());
			fclose(f);
		}
	}
	void log(int dir, size_t channel, const string &what, double value) const { log(dir, channel, what + "=" + std::to_string(long(value))); }

	// share says how many of n samples a call moves; 0 is a timeout.
	size_t share(Port &p, size_t n) {
		if (!p.active) throw std::runtime_error("the stream is not active");
		if (arg("fault") == "unplug") throw std::runtime_error("no such device");
		if (arg("fault") == "stall") return usleep(5000), 0;
		return ++p.calls % 7 == 0 ? 0 : std::min((n + 1) / 2, 1 + p.calls * 997 % 3001);
	}

public:
	Loopback(const Kwargs &args) : args(args) {}

	string getDriverKey() const override { return arg("key"); }
	string getHardwareKey() const override { return "Stand-in"; }
	size_t getNumChannels(int) const override { return 2; }
	bool getFullDuplex(int, size_t) const override { return arg("half").empty(); }

	// Rates come in steps of 100k, so that they must be read back.
	RangeList getSampleRateRange(int, size_t) const override { return {Range(2.083e6, 20e6)}; }
	void setSampleRate(int dir, size_t, double rate) override { ports[dir].rate = 1e5 * long(rate / 1e5 + 0.5); }
	double getSampleRate(int dir, size_t) const override { return ports[dir].rate; }

	RangeList getFrequencyRange(int, size_t) const override { return {Range(70e6, 6e9)}; }
	void setFrequency(int dir, size_t c, double hz, const Kwargs &) override { log(dir, c, "freq", ports[dir].freq = hz); }
	double getFrequency(int dir, size_t) const override { return ports[dir].freq; }

	RangeList getBandwidthRange(int, size_t) const override { return {Range(1.5e6, 1.5e6), Range(5e6, 5e6)}; }
	void setBandwidth(int dir, size_t c, double hz) override { log(dir, c, "bandwidth", hz); }

	std::vector<string> listAntennas(int dir, size_t) const override { return {dir == SOAPY_SDR_RX ? "LNAW" : "BAND1"}; }
	void setAntenna(int dir, size_t c, const string &name) override { log(dir, c, "antenna=" + name); }

	bool hasGainMode(int dir, size_t) const override { return dir == SOAPY_SDR_RX; }
	void setGainMode(int dir, size_t c, bool automatic) override { log(dir, c, "agc", automatic); }
	Range getGainRange(int, size_t) const override { return Range(-12, 64); }
	void setGain(int dir, size_t c, double dB) override { log(dir, c, "gain", dB); }
	std::vector<string> listGains(int, size_t) const override { return {"PGA"}; }
	Range getGainRange(int, size_t, const string &) const override { return Range(0, 19); }
	void setGain(int dir, size_t c, const string &name, double dB) override { log(dir, c, name, dB); }

	ArgInfoList getSettingInfo() const override {
		ArgInfoList list(3);
		list[0].key = "loopback", list[1].key = "biastee_tx", list[2].key = "biastee_rx";
		return list;
	}
	void writeSetting(const string &key, const string &value) override { log(SOAPY_SDR_RX, 0, key + "=" + value); }

	Stream *setupStream(int dir, const string &format, const std::vector<size_t> &channels, const Kwargs &) override {
		if (format != "CF32") throw std::runtime_error("only CF32");
		ports[dir].channels = channels.size();
		return (Stream *)&ports[dir];
	}

	int activateStream(Stream *s, int, long long, size_t) override {
		((Port *)s)->active = true;
		if (!arg("half").empty() && ports[0].active && ports[1].active) throw std::runtime_error("half duplex");
		log((Port *)s - ports, 0, "on");
		return 0;
	}

	// A burst that has not ended is lost.
	int deactivateStream(Stream *s, int, long long) override {
		((Port *)s)->active = false;
		if ((Port *)s == &ports[SOAPY_SDR_TX]) burst.clear();
		log((Port *)s - ports, 0, "off");
		return 0;
	}

	int writeStream(Stream *s, const void *const *buffers, size_t offered, int &flags, long long, long) override {
		Port &p = *(Port *)s;
		size_t n = share(p, offered);
		bool ends = n == offered && flags & SOAPY_SDR_END_BURST;
		flags = 0;
		for (size_t i = 0; i < n; i++) {
			burst.emplace_back();
			for (size_t c = 0; c < p.channels; c++) burst.back().antenna[c] = ((const Sample *)buffers[c])[i];
		}
		if (ends) {
			burst.resize(burst.size() + silence);
			FILE *f = fopen(arg("tx").c_str(), "a");
			if (!f) throw std::runtime_error("no tx file");
			fwrite(burst.data(), sizeof(Frame), burst.size(), f);
			fclose(f);
			burst.clear(), reports = 2;
		}
		return n ? n : SOAPY_SDR_TIMEOUT;
	}

	int readStreamStatus(Stream *, size_t &, int &flags, long long &, long) override {
		if (arg("status").empty()) return SOAPY_SDR_NOT_SUPPORTED;
		if (reports == 0) return SOAPY_SDR_TIMEOUT;
		if (--reports == 1) return SOAPY_SDR_UNDERFLOW;
		flags = SOAPY_SDR_END_BURST;
		return 0;
	}

	int readStream(Stream *s, void *const *buffers, size_t room, int &, long long &, long) override {
		Port &p = *(Port *)s;
		if (p.calls == 2 && arg("fault") == "overflow") return p.calls++, SOAPY_SDR_OVERFLOW;
		std::vector<Frame> frames(share(p, room));
		if (frames.empty()) return SOAPY_SDR_TIMEOUT;
		size_t n = 0;
		if (FILE *f = fopen(arg("rx").c_str(), "r")) {
			fseek(f, heard, SEEK_SET);
			n = fread(frames.data(), sizeof(Frame), frames.size(), f);
			heard += n * sizeof(Frame);
			fclose(f);
		}
		if (n == 0 && ++idle % idleTimeouts) return usleep(5000), SOAPY_SDR_TIMEOUT;
		if (n > 0) frames.resize(n), idle = 0;

		static const Sample gains[2][2] = {{{0.3f, 0.2f}, {-0.1f, 0.4f}}, {{0, -0.3f}, {0.35f, 0.1f}}};
		bool mix = !arg("mix").empty();
		for (size_t c = 0; c < p.channels; c++)
			for (size_t i = 0; i < frames.size(); i++) {
				const Sample *x = frames[i].antenna;
				((Sample *)buffers[c])[i] = mix ? gains[c][0] * x[0] + gains[c][1] * x[1] : x[c];
			}
		return frames.size();
	}
};

static KwargsList findLoopback(const Kwargs &args) {
	Kwargs found = args;
	found["label"] = "Loopback", found["serial"] = "42";
	return {found};
}

static Device *makeLoopback(const Kwargs &args) { return new Loopback(args); }

static Registry registration("standin", findLoopback, makeLoopback, SOAPY_SDR_ABI_VERSION);
