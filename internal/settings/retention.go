package settings

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"cncd/internal/store"
)

const (
	day = 24 * time.Hour
	// unlimited lifts a bound.
	unlimited = "unlimited"
	maxAge    = 100 * 365 * day
)

var defaultRetention = store.RetentionPolicy{
	Plans:       store.Keep{Count: 100, Age: 90 * day},
	Deployments: store.Keep{Count: 500, Age: 365 * day},
	Audit:       730 * day,
}

// retentionKeys is the section as it is written. What is left out has its default.
type retentionKeys struct {
	Plans       keepKeys `json:"plans"`
	Deployments keepKeys `json:"deployments"`
	Audit       struct {
		Age string `json:"age"`
	} `json:"audit"`
}

type keepKeys struct {
	Count string `json:"count"`
	Age   string `json:"age"`
}

// Retention says how much history the daemon keeps.
func (s *Settings) Retention() store.RetentionPolicy {
	if s == nil {
		return defaultRetention
	}
	return s.retention
}

// policy names the file in each of its errors.
func (k retentionKeys) policy(path string) (store.RetentionPolicy, error) {
	p, at := defaultRetention, path+": retention."
	err := errors.Join(
		setBound(&p.Plans.Count, at+"plans.count", k.Plans.Count, parseCount),
		setBound(&p.Plans.Age, at+"plans.age", k.Plans.Age, parseAge),
		setBound(&p.Deployments.Count, at+"deployments.count", k.Deployments.Count, parseCount),
		setBound(&p.Deployments.Age, at+"deployments.age", k.Deployments.Age, parseAge),
		setBound(&p.Audit, at+"audit.age", k.Audit.Age, parseAge),
	)
	return p, err
}

func setBound[T int | time.Duration](bound *T, place, text string, parse func(string) (T, error)) (err error) {
	switch text {
	case "":
	case unlimited:
		*bound = 0
	default:
		if *bound, err = parse(text); err != nil {
			return fmt.Errorf("%s: %w, or %s", place, err, unlimited)
		}
	}
	return nil
}

func parseCount(text string) (int, error) {
	count, err := strconv.Atoi(text)
	if err != nil || count < 1 {
		return 0, errors.New("write a whole number from 1 up")
	}
	return count, nil
}

// parseAge takes no "m", which some would mean as months and others as minutes.
func parseAge(text string) (time.Duration, error) {
	for suffix, unit := range map[string]time.Duration{"h": time.Hour, "d": day} {
		if number, ok := strings.CutSuffix(text, suffix); ok {
			if n, err := parseCount(strings.TrimSpace(number)); err == nil && time.Duration(n) <= maxAge/unit {
				return time.Duration(n) * unit, nil
			}
		}
	}
	return 0, errors.New("write whole days or hours, such as 90d or 12h, from 1h up to 100 years")
}
