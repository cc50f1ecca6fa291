package model

import (
	"fmt"
	"math/big"
	"strconv"
	"strings"
	"unicode"
)

// A quantity is one kind of value that users write with a unit.
type quantity struct {
	name, example, step string
	units               []unit // the units for printing, largest first
	aliases             []unit
}

type unit struct {
	name string
	size int64
}

var (
	durations = quantity{"time", "250us", "nanoseconds",
		[]unit{{"s", 1e9}, {"ms", 1e6}, {"us", 1e3}, {"ns", 1}},
		[]unit{{"µs", 1e3}, {"μs", 1e3}, {"sec", 1e9}, {"msec", 1e6}, {"usec", 1e3}, {"nsec", 1}, {"min", 60e9}, {"h", 3600e9}}}
	speeds = quantity{"speed", "100Mbps", "bits per second",
		[]unit{{"Gbps", 1e9}, {"Mbps", 1e6}, {"kbps", 1e3}, {"bps", 1}},
		[]unit{{"Gbit/s", 1e9}, {"Mbit/s", 1e6}, {"kbit/s", 1e3}, {"bit/s", 1}, {"Gb/s", 1e9}, {"Mb/s", 1e6}, {"kb/s", 1e3}}}
	drifts = quantity{"drift", "200ppm", "ppb",
		[]unit{{"ppm", 1e3}, {"ppb", 1}},
		[]unit{{"%", 1e7}}}
)

// parse reads a decimal number and a unit, exactly.
func (q *quantity) parse(text string) (int64, error) {
	text = strings.TrimSpace(text)
	end := strings.IndexFunc(text, func(r rune) bool { return !strings.ContainsRune("0123456789.,+-", r) })
	if end < 0 {
		end = len(text)
	}
	number, name := text[:end], strings.TrimLeftFunc(text[end:], unicode.IsSpace)
	if strings.Contains(number, ",") {
		return 0, fmt.Errorf("%q has a comma: write a decimal point, and no thousands separator", text)
	}
	value, ok := new(big.Rat).SetString(number)
	if !ok || len(number) > 64 {
		return 0, fmt.Errorf("%q is not a %s such as %s", text, q.name, q.example)
	}
	size, ok := q.unit(name)
	switch {
	case name == "":
		return 0, fmt.Errorf("%s has no unit: add %s", text, q.unitNames())
	case !ok:
		return 0, fmt.Errorf("%q is not a unit of %s: use %s", name, q.name, q.unitNames())
	}
	value.Mul(value, new(big.Rat).SetInt64(size))
	switch {
	case !value.IsInt():
		return 0, fmt.Errorf("%s is not a whole number of %s", text, q.step)
	case !value.Num().IsInt64():
		return 0, fmt.Errorf("%s is too large", text)
	}
	return value.Num().Int64(), nil
}

func (q *quantity) unit(name string) (int64, bool) {
	// Case is free, except that MB/s and MBps are bytes and no unit of ours.
	if strings.HasSuffix(name, "B/s") || strings.HasSuffix(name, "Bps") {
		return 0, false
	}
	for _, units := range [][]unit{q.units, q.aliases} {
		for _, u := range units {
			if strings.EqualFold(u.name, name) {
				return u.size, true
			}
		}
	}
	return 0, false
}

func (q *quantity) unitNames() string {
	names := make([]string, len(q.units))
	for i, u := range q.units {
		names[i] = u.name
	}
	return JoinOr(names)
}

// format writes a value exactly, in the largest unit that it fills.
func (q *quantity) format(v int64) string {
	sign, abs := "", uint64(v)
	if v < 0 {
		sign, abs = "-", -abs
	}
	u := q.units[len(q.units)-1]
	for _, larger := range q.units {
		if abs >= uint64(larger.size) {
			u = larger
			break
		}
	}
	size := uint64(u.size)
	text := sign + strconv.FormatUint(abs/size, 10)
	if rest := abs % size; rest != 0 {
		text += "." + strings.TrimRight(strconv.FormatUint(size+rest, 10)[1:], "0")
	}
	return text + u.name
}

// ParseDuration reads a time such as "250us" or "1.5 ms".
func ParseDuration(text string) (Duration, error) {
	v, err := durations.parse(text)
	return Duration(v), err
}

// ParseSpeed reads a speed such as "100Mbps".
func ParseSpeed(text string) (Speed, error) {
	v, err := speeds.parse(text)
	return Speed(v), err
}

// ParseDrift reads a drift such as "200ppm".
func ParseDrift(text string) (Drift, error) {
	v, err := drifts.parse(text)
	return Drift(v), err
}

func (d Duration) String() string { return durations.format(int64(d)) }
func (s Speed) String() string    { return speeds.format(int64(s)) }
func (d Drift) String() string    { return drifts.format(int64(d)) }
