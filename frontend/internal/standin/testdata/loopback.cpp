// A SoapySDR module, driver=standin, with two channels each way. It takes only
// part of every write, gives short reads, and times out now and then. By default it
// has no clock: a burst goes into a file when it ends, and waits there to be read.
//
// Arguments:
//   tx=FILE, rx=FILE  where bursts go and come from; the same file is a loopback
//   log=FILE          gets a line for every setting
//   mix=1             each receive antenna hears both transmit antennas
//   half=1            it is half duplex
//   status=1          it reports an underflow, then the end of the burst
//   fault=overflow, fault=unplug, fault=stall
//   key=NAME          what getDriverKey says
//   like=pluto, like=lime, like=usrp, like=bladerf1
//                     it runs in real time, with that driver's habits: see Clocked
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>
#include <chrono>
#include <complex>
#include <cstdio>
#include <fcntl.h>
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
protected:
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

	void hold(Port &p, const void *const *buffers, size_t n) {
		for (size_t i = 0; i < n; i++) {
			burst.emplace_back();
			for (size_t c = 0; c < p.channels; c++) burst.back().antenna[c] = ((const Sample *)buffers[c])[i];
		}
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
		hold(p, buffers, n);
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

// Clocked is a full-duplex radio in real time, which hears itself. The tx file is the
// air, with a place for every sample since the opening. Samples leave 3 ms after they
// are written, and stopping the stream cuts off those that have not left.
//
//   pluto     sends only whole buffers, whatever the flags; receives in blocks of 33 ms
//   lime      takes 100 ms to stop its transmit stream
//   usrp      starts two channels in step only at a given time; lists the divisions of
//             its present clock as its rates; what it receives is 40 ms on the network
//   bladerf1  lists bias tees that it has not got
class Clocked : public Loopback {
	static constexpr long plutoBuffer = 4096, untimedSkew = 7;

	const string like = arg("like");
	const std::chrono::steady_clock::time_point epoch = std::chrono::steady_clock::now();
	const int air = open(arg("tx").c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0600);

	// Places on the air.
	long nextIn = 0, nextOut = 0;
	long skew = 0; // of the second antenna, in this burst

	long samples(double seconds) const { return long(seconds * ports[SOAPY_SDR_RX].rate + 0.5); }
	long now() const { return samples(getHardwareTime("") / 1e9); }

	void put(long place, const std::vector<Frame> &frames) {
		if (pwrite(air, frames.data(), frames.size() * sizeof(Frame), place * sizeof(Frame)) < 0) throw std::runtime_error("no tx file");
	}

	// radiate sends the first n frames that are held.
	void radiate(long n) {
		if (n == 0) return;
		if (nextOut == 0) nextOut = now() + samples(3e-3);
		std::vector<Frame> frames(burst.begin(), burst.begin() + n);
		for (long i = 0; i < n; i++) frames[i].antenna[1] = i >= skew ? burst[i - skew].antenna[1] : 0;
		put(nextOut, frames);
		burst.erase(burst.begin(), burst.begin() + n), nextOut += n;
	}

public:
	using Loopback::Loopback;
	~Clocked() { close(air); }

	bool hasHardwareTime(const string &) const override { return like != "pluto"; }
	long long getHardwareTime(const string &) const override { return std::chrono::nanoseconds(std::chrono::steady_clock::now() - epoch).count(); }

	RangeList getSampleRateRange(int dir, size_t c) const override {
		if (like != "usrp") return Loopback::getSampleRateRange(dir, c);
		RangeList divisions;
		for (int by = 256; by > 0; by--) divisions.emplace_back(16e6 / by, 16e6 / by);
		return divisions;
	}
	void setSampleRate(int, size_t c, double rate) override {
		for (int dir : {SOAPY_SDR_TX, SOAPY_SDR_RX}) Loopback::setSampleRate(dir, c, std::min(rate, 56e6));
	}

	void writeSetting(const string &key, const string &value) override {
		if (like == "bladerf1") throw std::runtime_error("Operation not supported");
		Loopback::writeSetting(key, value);
	}

	int activateStream(Stream *s, int flags, long long timeNs, size_t n) override {
		if ((Port *)s == &ports[SOAPY_SDR_RX]) {
			bool timed = flags & SOAPY_SDR_HAS_TIME;
			if (like == "usrp" && ((Port *)s)->channels > 1 && !timed) throw std::runtime_error("stream now on multiple channels");
			if (like != "usrp" && timed) return SOAPY_SDR_NOT_SUPPORTED;
			nextIn = timed ? samples(timeNs / 1e9) : now();
		}
		return Loopback::activateStream(s, flags, timeNs, n);
	}

	int deactivateStream(Stream *s, int flags, long long timeNs) override {
		if ((Port *)s == &ports[SOAPY_SDR_TX]) {
			if (long cut = now(); cut < nextOut) put(cut, std::vector<Frame>(nextOut - cut));
			if (nextOut = 0; like == "lime") usleep(100000);
		}
		return Loopback::deactivateStream(s, flags, timeNs);
	}

	int writeStream(Stream *s, const void *const *buffers, size_t offered, int &flags, long long timeNs, long) override {
		Port &p = *(Port *)s;
		size_t n = share(p, offered);
		if (n == 0) return SOAPY_SDR_TIMEOUT;
		if (bool timed = flags & SOAPY_SDR_HAS_TIME; nextOut == 0) {
			skew = like == "usrp" && !timed ? untimedSkew : 0;
			if (timed) nextOut = samples(timeNs / 1e9);
		} else if (timed) {
			throw std::runtime_error("a time within a burst");
		}
		hold(p, buffers, n);
		radiate(like == "pluto" ? burst.size() / plutoBuffer * plutoBuffer : burst.size());
		return n;
	}

	int readStream(Stream *s, void *const *buffers, size_t room, int &flags, long long &timeNs, long waitUs) override {
		Port &p = *(Port *)s;
		long block = samples(like == "pluto" ? 33e-3 : 1e-3), delay = samples(like == "usrp" ? 40e-3 : 0);
		long blockEnd = (nextIn / block + 1) * block, early = (blockEnd + delay - now()) * 1e6 / p.rate;
		if (early > 0) usleep(std::min(early, waitUs));
		if (early > waitUs) return SOAPY_SDR_TIMEOUT;

		std::vector<Frame> frames(std::min<long>(room, blockEnd - nextIn));
		if (pread(air, frames.data(), frames.size() * sizeof(Frame), nextIn * sizeof(Frame)) < 0) return SOAPY_SDR_STREAM_ERROR;
		for (size_t c = 0; c < p.channels; c++)
			for (size_t i = 0; i < frames.size(); i++) ((Sample *)buffers[c])[i] = frames[i].antenna[c];
		flags = hasHardwareTime("") ? SOAPY_SDR_HAS_TIME : 0, timeNs = nextIn * 1e9 / p.rate;
		nextIn += frames.size();
		return frames.size();
	}
};

static KwargsList findLoopback(const Kwargs &args) {
	Kwargs found = args;
	found["label"] = "Loopback", found["serial"] = "42";
	return {found};
}

static Device *makeLoopback(const Kwargs &args) { return args.count("like") ? new Clocked(args) : new Loopback(args); }

static Registry registration("standin", findLoopback, makeLoopback, SOAPY_SDR_ABI_VERSION);
