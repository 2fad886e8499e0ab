package channel

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// A Profile is a standard channel of Rayleigh paths, in seconds and hertz.
type Profile struct {
	Name, Title string

	// Doppler is the scale of the paths' spectra in Hz. The HF profiles define
	// it. For the others it depends on speed and carrier, and this is a usual value.
	Doppler float64

	delays, powers []float64 // ns, dB
	spectra        []Spectrum
}

// watterson returns one of the HF channels of ITU-R F.1487: two equal paths.
func watterson(name string, delayMS, spread float64) Profile {
	return Profile{
		Name: "hf-" + name, Title: "ITU-R F.1487 " + name, Doppler: spread,
		delays: []float64{0, delayMS * 1e6}, powers: []float64{0, 0}, spectra: []Spectrum{Gaussian, Gaussian},
	}
}

var profiles = []Profile{
	watterson("good", 0.5, 0.1),
	watterson("moderate", 1, 0.5),
	watterson("poor", 2, 1),
	watterson("flutter", 0.5, 10),
	{
		Name: "epa", Title: "3GPP extended pedestrian A", Doppler: 5,
		delays: []float64{0, 30, 70, 90, 110, 190, 410},
		powers: []float64{0, -1, -2, -3, -8, -17.2, -20.8},
	},
	{
		Name: "eva", Title: "3GPP extended vehicular A", Doppler: 70,
		delays: []float64{0, 30, 150, 310, 370, 710, 1090, 1730, 2510},
		powers: []float64{0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9},
	},
	{
		Name: "etu", Title: "3GPP extended typical urban", Doppler: 100,
		delays: []float64{0, 50, 120, 200, 230, 500, 1600, 2300, 5000},
		powers: []float64{-1, -1, -1, 0, 0, 0, -3, -5, -7},
	},
	{
		Name: "tdlc300", Title: "3GPP TDLC300", Doppler: 100,
		delays: []float64{0, 65, 70, 190, 195, 200, 240, 325, 520, 1045, 1510, 2595},
		powers: []float64{-6.9, 0, -7.7, -2.5, -2.4, -9.9, -8, -6.6, -7.1, -13, -14.2, -16},
	},
	{
		Name: "cost207-urban", Title: "COST 207 typical urban", Doppler: 100,
		delays:  []float64{0, 200, 600, 1600, 2400, 5000},
		powers:  []float64{-3, 0, -2, -6, -8, -10},
		spectra: []Spectrum{Clarke, Clarke, Gauss1, Gauss1, Gauss2, Gauss2},
	},
	{
		Name: "cost207-hilly", Title: "COST 207 hilly terrain", Doppler: 100,
		delays:  []float64{0, 200, 400, 600, 15000, 17200},
		powers:  []float64{0, -2, -4, -7, -6, -12},
		spectra: []Spectrum{Clarke, Clarke, Clarke, Clarke, Gauss2, Gauss2},
	},
}

// Profiles returns the standard channels.
func Profiles() []Profile { return slices.Clone(profiles) }

// ProfileNamed returns the profile of that name, in any case. What comes before a
// hyphen may be left out: "poor" is "hf-poor".
func ProfileNamed(name string) (Profile, error) {
	var names []string
	for _, p := range profiles {
		_, short, _ := strings.Cut(p.Name, "-")
		if strings.EqualFold(name, p.Name) || short != "" && strings.EqualFold(name, short) {
			return p, nil
		}
		names = append(names, p.Name)
	}
	return Profile{}, fmt.Errorf("no channel profile is named %q: there are %s", name, strings.Join(names, ", "))
}

// Config returns the profile at a sample rate in Hz: a Config with Paths, Spectra
// and Doppler set.
func (p Profile) Config(sampleRate float64) Config {
	c := Config{Doppler: p.Doppler / sampleRate, Spectra: slices.Clone(p.spectra)}
	for i, ns := range p.delays {
		c.Paths = append(c.Paths, Path{Delay: ns * sampleRate / 1e9, Power: math.Pow(10, p.powers[i]/10)})
	}
	return c
}
