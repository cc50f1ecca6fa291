package testenv

import (
	"flag"
	"runtime/debug"
	"slices"
	"strconv"
)

// Race reports whether the race detector is on. It makes computing ten times slower, so
// the dearest tests then try only a sample of their cases, and .ci/run runs them again without it.
func Race() bool {
	info, ok := debug.ReadBuildInfo()
	return ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}

// Cases returns how many of a test's cases to try: all, or a fifth under the race detector.
func Cases(all uint64) uint64 {
	if Race() {
		return all / 5
	}
	return all
}

// SampleProperties applies [Cases] to a package's rapid tests. TestMain calls it, before
// the flags are parsed, so that -rapid.checks still wins.
func SampleProperties() {
	checks := flag.Lookup("rapid.checks").Value
	all, err := strconv.ParseUint(checks.String(), 10, 64)
	if err == nil {
		err = checks.Set(strconv.FormatUint(Cases(all), 10))
	}
	if err != nil {
		panic(err)
	}
}
