// A stand-in for libusb-1.0 with HackRFs on its bus, for the real libhackrf to
// run on. A transmission waits until the other radios listen. Samples move as fast
// as they are offered, or at the sample rate if the radio has a clock.
//
// The folder $STANDIN_BUS holds, with S a serial number:
//
//   bus          a line per radio: S, USB API (hex), crystal error (ppm), 1 if it may be opened,
//                board id, 1 if it has a clock
//   S.log        a line for every change of mode
//   S.limit      the underrun limit that was set last
//   S.usb        every byte that came over USB
//   S.air.N      transmission N: true centre and rate as doubles, then what the DAC played
//   S.unplugged, S.stalled, S.shortfall
//                faults, set off by creating the file
#include <fcntl.h>
#include <libusb-1.0/libusb.h>
#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <time.h>
#include <unistd.h>

enum { MAX_RADIOS = 4, MAX_PENDING = 8, DEVICE_BUFFER = 32768 };
enum { OFF, RECEIVE, TRANSMIT };
enum { JAWBREAKER = 1, RAD1O = 3 };

// libhackrf after 2026.01.3 gives its flush, a transfer of DEVICE_BUFFER bytes, this long.
enum { FLUSH_TIMEOUT_MS = 100 };

// Samples of noise before and after a transmission, and the pause between
// blocks of noise while there is none.
enum { NOISE_BEFORE = 16384, NOISE_AFTER = 65536, IDLE_MS = 200 };

struct libusb_device {
	char serial[33];
	unsigned api;
	double ppm;
	int permitted, board, clocked;
};

struct air {
	double centre, rate;
	int8_t samples[];
};

struct libusb_device_handle {
	struct libusb_device device;
	int claim; // a locked file

	int mode, trigger, amp, bias, lna, vga, txvga;
	double freq, rate;
	uint32_t filter, underrun_limit, shortfalls;

	struct libusb_transfer *pending[MAX_PENDING];
	int cancelled[MAX_PENDING], count;
	struct libusb_transfer *late; // a flush that will time out
	double due;                   // ms, when the samples so far have had their time
	int shortest;                 // receive transfer since the start

	int8_t *sent; // since the start
	size_t sent_bytes;

	int next[MAX_RADIOS]; // transmission to hear from each radio
	struct air *heard;
	double length, position; // in its samples
	double re, im;           // carrier
	uint64_t random;
	double last_block; // ms
};

static pthread_mutex_t state = PTHREAD_MUTEX_INITIALIZER, events = PTHREAD_MUTEX_INITIALIZER;
static struct libusb_device bus[MAX_RADIOS];
static int radios;
static libusb_device_handle *handles[2 * MAX_RADIOS];

static const char *path(const char *serial, const char *suffix) {
	static __thread char text[4096];
	snprintf(text, sizeof text, "%s/%s%s", getenv("STANDIN_BUS"), serial, suffix);
	return text;
}

static const char *air_path(const char *serial, int n) {
	char suffix[32];
	snprintf(suffix, sizeof suffix, ".air.%d", n);
	return path(serial, suffix);
}

static int fault(libusb_device_handle *h, const char *suffix) { return access(path(h->device.serial, suffix), F_OK) == 0; }

static double crystal(libusb_device_handle *h) { return 1 + h->device.ppm * 1e-6; }

static double now_ms(void) {
	struct timespec t;
	clock_gettime(CLOCK_MONOTONIC, &t);
	return t.tv_sec * 1e3 + t.tv_nsec / 1e6;
}

static double lasts_ms(libusb_device_handle *h, int bytes) { return bytes / 2 / h->rate * 1e3; }

// ---- The air

// The DAC starts once the device's buffer is full, and a stop discards what is
// still in it.
static void radiate(libusb_device_handle *h) {
	if (h->sent_bytes <= DEVICE_BUFFER) return;
	char draft[4096];
	strcpy(draft, path(h->device.serial, ".draft"));
	struct air head = {h->freq * crystal(h), h->rate * crystal(h)};
	FILE *f = fopen(draft, "w");
	fwrite(&head, sizeof head, 1, f);
	fwrite(h->sent, 1, h->sent_bytes - DEVICE_BUFFER, f);
	fclose(f);
	int n = 0;
	while (access(air_path(h->device.serial, n), F_OK) == 0) n++;
	rename(draft, air_path(h->device.serial, n));
}

static int tune_in(libusb_device_handle *h) {
	for (int i = 0; i < radios && !h->heard; i++) {
		FILE *f = strcmp(bus[i].serial, h->device.serial) ? fopen(air_path(bus[i].serial, h->next[i]), "r") : NULL;
		if (!f) continue;
		fseek(f, 0, SEEK_END);
		long size = ftell(f);
		rewind(f);
		h->heard = malloc(size);
		if (fread(h->heard, size, 1, f) != 1) abort();
		fclose(f);
		h->next[i]++;
		h->length = (size - sizeof(struct air)) / 2, h->position = -NOISE_BEFORE;
	}
	return h->heard != NULL;
}

// Noise is triangular on ±4 steps. The DC spike is about as strong as a signal.
static int8_t convert(double signal, double dc, uint32_t random) {
	return (int)(1000.5 + 0.3 * signal + dc + ((int)(random & 0xffff) - (int)(random >> 16)) / 16384.0) - 1000;
}

// Each radio's crystal drives both its carrier and its sample clock.
static void receive(libusb_device_handle *h, int8_t *out, int bytes) {
	double step = 0, turn = 0, rate = h->rate * crystal(h);
	if (h->heard) step = h->heard->rate / rate, turn = 2 * M_PI * (h->heard->centre - h->freq * crystal(h)) / rate;
	double c = cos(turn), s = sin(turn), re = h->re, im = h->im, position = h->position;
	uint64_t random = h->random;
	for (int k = 0; k < bytes; k += 2, position += step) {
		double i = 0, q = 0;
		if (h->heard && position >= 0 && position < h->length - 1) {
			const int8_t *x = h->heard->samples + 2 * (long)position;
			double part = position - (long)position, a = x[0] + part * (x[2] - x[0]), b = x[1] + part * (x[3] - x[1]);
			i = a * re - b * im, q = a * im + b * re;
			double next = re * c - im * s;
			im = re * s + im * c, re = next;
		}
		random ^= random << 13, random ^= random >> 7, random ^= random << 17;
		out[k] = convert(i, 14, random), out[k + 1] = convert(q, -9, random >> 32);
	}
	h->re = re, h->im = im, h->position = position, h->random = random, h->last_block = now_ms();
	if (h->heard && position >= h->length + NOISE_AFTER) free(h->heard), h->heard = NULL;
}

// ---- The firmware

static void set_mode(libusb_device_handle *h, int mode) {
	if (h->mode == TRANSMIT) radiate(h);
	if (mode != OFF || h->mode != OFF) {
		FILE *log = fopen(path(h->device.serial, ".log"), "a");
		if (mode == OFF)
			fprintf(log, "off shortest=%d\n", h->shortest);
		else
			fprintf(log, "%s freq=%.0f rate=%.0f filter=%u lna=%d vga=%d txvga=%d amp=%d bias=%d limit=%u\n", mode == RECEIVE ? "rx" : "tx",
			        h->freq, h->rate, h->filter, h->lna, h->vga, h->txvga, h->amp, h->bias, h->underrun_limit);
		fclose(log);
	}
	if (mode == OFF)
		h->amp = h->bias = 0;
	else
		h->shortfalls = 0, h->due = h->last_block = now_ms();
	h->mode = mode, h->sent_bytes = 0, h->shortest = 0;
}

static int request(libusb_device_handle *h, int code, int value, int index, unsigned char *data, int length) {
	uint32_t word[10] = {0};
	if (code == 6 || code == 16) memcpy(word, data, 8);
	switch (code) {
	case 1: set_mode(h, value); return 0;
	case 6: h->rate = (double)word[0] / word[1]; return length;
	case 7: h->filter = (uint32_t)index << 16 | value; return 0;
	case 14: *data = h->device.board; return 1;
	case 15: return sprintf((char *)data, h->device.api < 0x106 ? "2018.01.1" : "2024.02.1");
	case 16: h->freq = word[0] * 1e6 + word[1]; return length;
	case 17: h->amp = value; return 0;
	case 19: h->lna = index; return *data = 1;
	case 20: h->vga = index; return *data = 1;
	case 21: h->txvga = index; return *data = 1;
	case 23:
		if (h->device.board == JAWBREAKER || h->device.board == RAD1O) break;
		h->bias = value;
		return 0;
	case 29: h->trigger = value; return 0;
	case 41: // A transmitter that has run dry counts a shortfall, until it is stopped.
		word[4] = h->shortfalls + (h->mode == TRANSMIT && h->count == 0);
		memcpy(data, word, sizeof word);
		return sizeof word;
	case 42: {
		FILE *f = fopen(path(h->device.serial, ".limit"), "w");
		fprintf(f, "%u", h->underrun_limit = (uint32_t)index << 16 | value);
		return fclose(f);
	}
	}
	return LIBUSB_ERROR_PIPE;
}

static void transmit(libusb_device_handle *h, const unsigned char *data, int bytes) {
	FILE *f = fopen(path(h->device.serial, ".usb"), "a");
	fwrite(data, 1, bytes, f);
	fclose(f);
	h->sent = realloc(h->sent, h->sent_bytes + bytes);
	memcpy(h->sent + h->sent_bytes, data, bytes);
	h->sent_bytes += bytes;
}

// serve completes the oldest transfer, if it can.
static struct libusb_transfer *serve(libusb_device_handle *h) {
	if (h->count == 0) return NULL;
	struct libusb_transfer *t = h->pending[0];
	int in = t->endpoint & LIBUSB_ENDPOINT_IN;
	t->actual_length = 0;
	if (h->cancelled[0]) {
		t->status = LIBUSB_TRANSFER_CANCELLED;
	} else if (fault(h, ".unplugged")) {
		t->status = LIBUSB_TRANSFER_NO_DEVICE;
	} else if (t == h->late) {
		t->status = LIBUSB_TRANSFER_TIMED_OUT, h->late = NULL;
	} else {
		if (h->mode != (in ? RECEIVE : TRANSMIT) || h->trigger || fault(h, ".stalled")) return NULL;
		if (h->device.clocked && now_ms() < h->due + lasts_ms(h, t->length)) return NULL;
		if (in && !tune_in(h) && !h->device.clocked && now_ms() < h->last_block + IDLE_MS) return NULL;
		h->due += lasts_ms(h, t->length);
		if (in)
			receive(h, (int8_t *)t->buffer, t->length);
		else
			transmit(h, t->buffer, t->length);
		h->shortfalls += unlink(path(h->device.serial, ".shortfall")) == 0;
		t->status = LIBUSB_TRANSFER_COMPLETED, t->actual_length = t->length;
	}
	h->count--;
	memmove(h->pending, h->pending + 1, h->count * sizeof *h->pending);
	memmove(h->cancelled, h->cancelled + 1, h->count * sizeof *h->cancelled);
	return t;
}

// ---- Transfers

int libusb_control_transfer(libusb_device_handle *h, uint8_t type, uint8_t code, uint16_t value, uint16_t index, unsigned char *data,
                            uint16_t length, unsigned timeout) {
	pthread_mutex_lock(&state);
	int result = fault(h, ".unplugged") ? LIBUSB_ERROR_NO_DEVICE : request(h, code, value, index, data, length);
	pthread_mutex_unlock(&state);
	return result;
}

static int place(libusb_device_handle *h, struct libusb_transfer *t) {
	for (int i = 0; i < h->count; i++)
		if (h->pending[i] == t) return i;
	return -1;
}

int libusb_submit_transfer(struct libusb_transfer *t) {
	libusb_device_handle *h = t->dev_handle;
	pthread_mutex_lock(&state);
	int result = place(h, t) >= 0 ? LIBUSB_ERROR_BUSY : 0;
	if (result == 0) h->pending[h->count] = t, h->cancelled[h->count++] = 0;
	if (result == 0 && !(t->endpoint & LIBUSB_ENDPOINT_IN) && t->length == DEVICE_BUFFER) {
		int queued = 0;
		for (int i = 0; i < h->count; i++) queued += h->pending[i]->length;
		h->late = lasts_ms(h, queued) > FLUSH_TIMEOUT_MS ? t : NULL;
	}
	if (t->endpoint & LIBUSB_ENDPOINT_IN && (!h->shortest || t->length < h->shortest)) h->shortest = t->length;
	pthread_mutex_unlock(&state);
	return result;
}

int libusb_cancel_transfer(struct libusb_transfer *t) {
	pthread_mutex_lock(&state);
	int i = place(t->dev_handle, t);
	if (i >= 0) t->dev_handle->cancelled[i] = 1;
	pthread_mutex_unlock(&state);
	return i >= 0 ? 0 : LIBUSB_ERROR_NOT_FOUND;
}

int libusb_handle_events_timeout(libusb_context *context, struct timeval *timeout) {
	int served = 0;
	pthread_mutex_lock(&events);
	for (int i = 0; i < 2 * MAX_RADIOS; i++) {
		pthread_mutex_lock(&state);
		struct libusb_transfer *t = handles[i] ? serve(handles[i]) : NULL;
		pthread_mutex_unlock(&state);
		if (t) t->callback(t), served = 1;
	}
	pthread_mutex_unlock(&events);
	if (!served) usleep(2000);
	return 0;
}

struct libusb_transfer *libusb_alloc_transfer(int packets) { return calloc(1, sizeof(struct libusb_transfer)); }
void libusb_free_transfer(struct libusb_transfer *t) { free(t); }

// ---- The bus

ssize_t libusb_get_device_list(libusb_context *context, libusb_device ***list) {
	pthread_mutex_lock(&state);
	FILE *f = fopen(path("bus", ""), "r");
	*list = calloc(MAX_RADIOS + 1, sizeof **list);
	for (radios = 0; f && radios < MAX_RADIOS; radios++) {
		libusb_device *d = &bus[radios];
		if (fscanf(f, "%32s %x %lf %d %d %d", d->serial, &d->api, &d->ppm, &d->permitted, &d->board, &d->clocked) != 6) break;
		(*list)[radios] = d;
	}
	if (f) fclose(f);
	pthread_mutex_unlock(&state);
	return radios;
}

int libusb_get_device_descriptor(libusb_device *d, struct libusb_device_descriptor *out) {
	*out = (struct libusb_device_descriptor){.idVendor = 0x1d50, .idProduct = 0x6089, .bcdDevice = d->api, .iSerialNumber = 4};
	return 0;
}

int libusb_get_string_descriptor_ascii(libusb_device_handle *h, uint8_t index, unsigned char *text, int size) {
	return snprintf((char *)text, size, "%s", h->device.serial);
}

int libusb_open(libusb_device *d, libusb_device_handle **out) {
	if (!d->permitted) return LIBUSB_ERROR_ACCESS;
	libusb_device_handle *h = *out = malloc(sizeof *h);
	// An earlier program has left the worst settings behind.
	*h = (libusb_device_handle){.device = *d, .claim = -1, .trigger = 1, .amp = 1, .txvga = 47, .re = 1, .random = 88172645463325252};
	pthread_mutex_lock(&state);
	int i = 0;
	while (handles[i]) i++;
	handles[i] = h;
	pthread_mutex_unlock(&state);
	return 0;
}

libusb_device_handle *libusb_open_device_with_vid_pid(libusb_context *context, uint16_t vendor, uint16_t product) {
	libusb_device_handle *h = NULL;
	if (product == 0x6089 && radios > 0) libusb_open(&bus[0], &h);
	return h;
}

void libusb_close(libusb_device_handle *h) {
	pthread_mutex_lock(&state);
	for (int i = 0; i < 2 * MAX_RADIOS; i++)
		if (handles[i] == h) handles[i] = NULL;
	pthread_mutex_unlock(&state);
	if (h->claim >= 0) flock(h->claim, LOCK_UN), close(h->claim);
	free(h->sent), free(h->heard), free(h);
}

int libusb_claim_interface(libusb_device_handle *h, int interface) {
	h->claim = open(path(h->device.serial, ".claim"), O_CREAT | O_RDWR | O_CLOEXEC, 0600);
	return flock(h->claim, LOCK_EX | LOCK_NB) ? LIBUSB_ERROR_BUSY : 0;
}

int libusb_get_active_config_descriptor(libusb_device *d, struct libusb_config_descriptor **out) {
	static struct libusb_config_descriptor config = {.bNumInterfaces = 1};
	*out = &config;
	return 0;
}

const char *libusb_strerror(int code) { return code == LIBUSB_ERROR_BUSY ? "Resource busy" : "No such device"; }
libusb_device *libusb_get_device(libusb_device_handle *h) { return &h->device; }
int libusb_get_configuration(libusb_device_handle *h, int *config) { return *config = 1, 0; }
void libusb_free_device_list(libusb_device **list, int unref) { free(list); }

// ---- Calls that have nothing to do here

int libusb_init(libusb_context **context) { return *context = (libusb_context *)bus, 0; }
void libusb_exit(libusb_context *context) {}
void libusb_interrupt_event_handler(libusb_context *context) {}
void libusb_free_config_descriptor(struct libusb_config_descriptor *config) {}
int libusb_set_configuration(libusb_device_handle *h, int config) { return 0; }
int libusb_release_interface(libusb_device_handle *h, int interface) { return 0; }
int libusb_kernel_driver_active(libusb_device_handle *h, int interface) { return 0; }
int libusb_detach_kernel_driver(libusb_device_handle *h, int interface) { return 0; }
libusb_device *libusb_get_parent(libusb_device *d) { return NULL; }
uint8_t libusb_get_bus_number(libusb_device *d) { return 1; }
int libusb_bulk_transfer(libusb_device_handle *h, unsigned char endpoint, unsigned char *data, int length, int *done, unsigned timeout) {
	return LIBUSB_ERROR_NOT_SUPPORTED;
}
