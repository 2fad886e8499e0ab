package capture

import (
	"regexp"
	"strconv"
	"strings"
)

// A quantity is a number with a prefix or a unit in a file's name.
type quantity struct {
	text         string
	value        float64
	prefix, unit string
	doubtful     bool // the digits can be read in two ways
}

// These match names in lower case.
var (
	nameQuantity = regexp.MustCompile(`(\d+(?:[.,]\d+)*(?:e[-+]?\d+)?)(?: ?([kmg]?)(hz|sps)|([kmg]))`)

	// Spellings with one meaning: 1_000_000sps, 2p4msps and 433m92hz.
	groupedDigits = regexp.MustCompile(`(^|\D)\d{1,3}([.,_ ']\d{3}){2,}(hz|sps)`)
	letterP       = regexp.MustCompile(`(\d)p(\d+[kmg])`)
	prefixAsPoint = regexp.MustCompile(`(\d)([kmg])(\d+)(hz|sps)`)

	// What may stand before a quantity.
	numberBefore = regexp.MustCompile(`(?:^|[^a-z\d.,])(0|[1-9]\d{0,3})[-_ ']$`)
	timeBefore   = regexp.MustCompile(`(\d\d[-_:]\d\d[-_:]\d\d([-_.]\d{3})?|\d\d-\d\d-\d{4}|\d{6}[-_]\d{4})[-_ ]$`)
	gluedBefore  = regexp.MustCompile(`\d[a-z]$|[^a-z][.,]$`)
	letterBefore = regexp.MustCompile(`[a-z]$`)
	wordGoesOn   = regexp.MustCompile(`^[a-z\d]`)

	maybeThousands = regexp.MustCompile(`^[1-9]\d{0,2}(,\d{3} ?(k|hz|sps)|\.\d{3} ?(hz|sps))`)
	powersOfUnits  = map[string]float64{"": 0, "k": 3, "m": 6, "g": 9}
)

// quantities lists those in a name, which is in lower case.
func quantities(name string) (found []quantity) {
	name = groupedDigits.ReplaceAllStringFunc(name, func(s string) string {
		return s[:1] + strings.NewReplacer(".", "", ",", "", "_", "", " ", "", "'", "").Replace(s[1:])
	})
	name = prefixAsPoint.ReplaceAllString(letterP.ReplaceAllString(name, "$1.$2"), "$1.$3$2$4")
	for _, at := range nameQuantity.FindAllStringIndex(name, -1) {
		before, m := name[:at[0]], nameQuantity.FindStringSubmatch(name[at[0]:at[1]])
		q := quantity{text: m[0], prefix: m[2] + m[4], unit: m[3]}
		if wordGoesOn.MatchString(name[at[1]:]) || q.unit == "" && letterBefore.MatchString(before) {
			continue
		}
		q.value = parseScaled(m[1], q.prefix)
		q.doubtful = q.value == 0 || gluedBefore.MatchString(before) || maybeThousands.MatchString(q.text)
		if lead := numberBefore.FindStringSubmatch(before); lead != nil && !timeBefore.MatchString(before) && q.mayContinue(lead[1], m[1]) {
			q.text, q.doubtful = before[len(before)-len(lead[1])-1:]+q.text, true
		}
		found = append(found, q)
	}
	return found
}

// mayContinue reports whether the quantity's digits may be the end of the number
// before it, as in 433_92mhz or 48_000sps.
func (q quantity) mayContinue(lead, digits string) bool {
	const fastestRadio = 125e6 // samples/s
	switch {
	case strings.ContainsAny(digits, ".,e") || q.text == "250k": // rtl_433's usual rate
		return false
	case q.prefix == "m" || q.prefix == "g":
		return q.unit != "sps" || parseScaled(lead, q.prefix) <= fastestRadio
	}
	return len(digits) <= 3
}

// parseScaled reads a decimal number times an SI prefix, or returns 0.
func parseScaled(digits, prefix string) float64 {
	mantissa, exponent, _ := strings.Cut(strings.Replace(digits, ",", ".", 1), "e")
	power, _ := strconv.ParseFloat(exponent, 64)
	v, err := strconv.ParseFloat(mantissa+"e"+strconv.FormatFloat(power+powersOfUnits[prefix], 'f', 0, 64), 64)
	if err != nil {
		return 0
	}
	return v
}
