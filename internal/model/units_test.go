package model

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestParseDuration(t *testing.T) {
	for text, want := range map[string]Duration{
		"250us": 250_000, "1.5 ms": 1_500_000, "250µs": 250_000, "250 μs": 250_000, "1\u00a0ms": 1_000_000,
		"0ns": 0, "2s": 2e9, ".5us": 500, "1MS": 1_000_000, "0.000000001s": 1, "-3ns": -3, "010us": 10_000,
	} {
		if got, err := ParseDuration(text); err != nil || got != want {
			t.Errorf("ParseDuration(%q) = %d, %v; want %d", text, got, err, want)
		}
	}
	for text, cause := range map[string]string{
		"250": "no unit", "1,5ms": "comma", "0.5ns": "whole number", "9999999999999s": "too large",
		"fast": "not a time", "": "not a time", "5 Mbps": "not a unit of time", "1.2.3ms": "not a time",
	} {
		if _, err := ParseDuration(text); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("ParseDuration(%q) fails with %v; want %q", text, err, cause)
		}
	}
}

func TestParseSpeedAndDrift(t *testing.T) {
	for text, want := range map[string]Speed{"100Mbps": 1e8, "2.5 Gbit/s": 25e8, "10 mb/s": 1e7} {
		if got, err := ParseSpeed(text); err != nil || got != want {
			t.Errorf("ParseSpeed(%q) = %d, %v; want %d", text, got, err, want)
		}
	}
	if got, err := ParseSpeed("100 MB/s"); err == nil {
		t.Errorf("megabytes a second were read as %s", got)
	}
	for text, want := range map[string]Drift{"200ppm": 200_000, "0.5 ppm": 500, "10%": 1e8} {
		if got, err := ParseDrift(text); err != nil || got != want {
			t.Errorf("ParseDrift(%q) = %d, %v; want %d", text, got, err, want)
		}
	}
}

func TestDurationsPrintExactly(t *testing.T) {
	if got := Duration(13_900).String(); got != "13.9us" {
		t.Errorf("13,900 ns prints as %s", got)
	}
	rapid.Check(t, func(t *rapid.T) {
		d := Duration(rapid.Int64().Draw(t, "ns"))
		if back, err := ParseDuration(d.String()); err != nil || back != d {
			t.Fatalf("%d prints as %s, which reads as %d, %v", d, d, back, err)
		}
	})
}

// readsBack checks that whatever a text reads as prints as a text that reads the same.
func readsBack[T comparable](t *testing.T, text string, parse func(string) (T, error)) {
	if v, err := parse(text); err == nil {
		if back, err := parse(fmt.Sprint(v)); err != nil || back != v {
			t.Fatalf("%q reads as %v, which reads as %v, %v", text, v, back, err)
		}
	}
}

func FuzzParseDuration(f *testing.F) {
	f.Add("1.5 ms")
	f.Add("-9223372036854775808ns")
	f.Fuzz(func(t *testing.T, text string) { readsBack(t, text, ParseDuration) })
}

func FuzzParseSpeedAndDrift(f *testing.F) {
	for _, seed := range []string{"2.5 Gbit/s", "100MBps", "-0.001ppm", "1%"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		readsBack(t, text, ParseSpeed)
		readsBack(t, text, ParseDrift)
	})
}

func FuzzEndpoint(f *testing.F) {
	f.Add(" sw1 : Gi 1/1:2")
	f.Add("sw1:")
	f.Fuzz(func(t *testing.T, text string) {
		readsBack(t, text, func(text string) (e Endpoint, err error) {
			err = e.UnmarshalText([]byte(text))
			return e, err
		})
	})
}

func TestFrameTimes(t *testing.T) {
	for _, c := range []struct {
		speed      Speed
		payload    Bytes
		sent, held Duration
	}{
		{Gbps, 1, 576, 672}, {Gbps, 42, 576, 672}, {Gbps, 1500, 12240, 12336}, {100 * Mbps, 100, 10400, 11360}, {10 * Gbps, 42, 58, 68},
	} {
		sent, held := c.speed.Time(FramingEthernet.Sent(c.payload)), c.speed.Time(FramingEthernet.Held(c.payload))
		if sent != c.sent || held != c.held {
			t.Errorf("%d bytes at %s take %s and hold %s; want %s and %s", c.payload, c.speed, sent, held, c.sent, c.held)
		}
	}
}

func TestLCMReportsOverflow(t *testing.T) {
	if got, ok := LCM(999*Microsecond, 1001*Microsecond); !ok || got != 999_999*Microsecond {
		t.Errorf("LCM = %s, %t", got, ok)
	}
	if got, ok := LCM(math.MaxInt64/2, 3*Second+7); ok {
		t.Errorf("an overflow gave %s", got)
	}
}

func TestParseMAC(t *testing.T) {
	want := MAC{0x02, 0xab, 0, 0, 0, 1}
	for _, text := range []string{"02:ab:00:00:00:01", "02-AB-00-00-00-01", "02ab.0000.0001", "02AB00000001", "02 ab 00 00 00 01"} {
		if got, err := ParseMAC(text); err != nil || got != want {
			t.Errorf("ParseMAC(%q) = %s, %v", text, got, err)
		}
	}
	for _, text := range []string{"", "02:ab:00:00:00", "2:ab0:00:00:00:01", "02:ab:00:00:00:0g", "02:ab:00:00:00:01:02"} {
		if got, err := ParseMAC(text); err == nil {
			t.Errorf("ParseMAC(%q) = %s", text, got)
		}
	}
	if want.IEEE() != "02-AB-00-00-00-01" {
		t.Errorf("IEEE form: %s", want.IEEE())
	}
}

func FuzzParseMAC(f *testing.F) {
	f.Add("02ab.0000.0001")
	f.Fuzz(func(t *testing.T, text string) {
		if m, err := ParseMAC(text); err == nil {
			if back, err := ParseMAC(m.IEEE()); err != nil || back != m {
				t.Fatalf("%q reads as %s, which reads as %s, %v", text, m, back, err)
			}
		}
	})
}
