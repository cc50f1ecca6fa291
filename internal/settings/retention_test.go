package settings

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"cncd/internal/store"
)

func TestRetention(t *testing.T) {
	if got := (*Settings)(nil).Retention(); got != defaultRetention {
		t.Errorf("with no file: %+v", got)
	}
	for text, want := range map[string]store.RetentionPolicy{
		"":           defaultRetention,
		"retention:": defaultRetention,
		"retention: {plans: {count: 3}, deployments: {count: unlimited, age: 12h}, audit: {age: unlimited}}": {
			Plans: store.Keep{Count: 3, Age: 90 * day}, Deployments: store.Keep{Age: 12 * time.Hour},
		},
		"retention:\n  plans: {age: 7 d}\n  audit: {age: 3650d}": {
			Plans: store.Keep{Count: 100, Age: 7 * day}, Deployments: defaultRetention.Deployments, Audit: 3650 * day,
		},
	} {
		s, err := Load(write(t, t.TempDir(), "cncd.yaml", text))
		if err != nil || s.Retention() != want {
			t.Errorf("%q: got %+v, %v, want %+v", text, s.Retention(), err, want)
		}
	}
}

func TestMistakesInRetention(t *testing.T) {
	for text, want := range map[string]string{
		"retention: {plans: {count: 0}}":            "cncd.yaml: retention.plans.count: write a whole number from 1 up, or unlimited",
		"retention: {deployments: {count: -1}}":     "retention.deployments.count: write",
		"retention: {plans: {count: 1.5}}":          "retention.plans.count: write",
		"retention: {plans: {age: 90}}":             "retention.plans.age: write whole days or hours",
		"retention: {deployments: {age: 6m}}":       "retention.deployments.age: write",
		"retention: {audit: {age: 0d}}":             "retention.audit.age: write",
		"retention: {audit: {age: 9999999999999d}}": "retention.audit.age: write",
		"retention:\n  audit: {count: 5}":           "cncd.yaml:2: retention.audit: has an unknown key; the keys here are age",
		"credentials:\nretention:\n  plans: 5":      "cncd.yaml:3: retention.plans: expected keys with values",
		"retention:\ncredentials:\n  lab: 5":        "cncd.yaml:3: credentials.lab: expected keys with values",
		"retension: {}":                             "and retention",
	} {
		if _, err := Load(write(t, t.TempDir(), "cncd.yaml", text)); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func FuzzLoad(f *testing.F) {
	f.Add("credentials: {lab: {username: a, key_file: k}}\nretention: {plans: {count: 3, age: 9d}, audit: {age: unlimited}}")
	f.Add("retention:\n  deployments: [1h]")
	f.Fuzz(func(t *testing.T, text string) {
		s, err := Load(write(t, t.TempDir(), "cncd.yaml", text))
		if p := s.Retention(); err == nil && (min(p.Plans.Count, p.Deployments.Count) < 0 || min(p.Plans.Age, p.Deployments.Age, p.Audit) < 0) {
			t.Errorf("a bound is below zero: %+v", p)
		}
	})
}
