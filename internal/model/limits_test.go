package model

import (
	"strings"
	"testing"
)

func TestADomainTooLargeIsRefusedUnread(t *testing.T) {
	hub := Network{Switches: []Switch{{Name: "a"}, {Name: "b"}}}
	for range maxPortNumber + 1 {
		hub.Links = append(hub.Links, Link{A: Endpoint{Node: "a"}, B: Endpoint{Node: "b"}})
	}
	for want, n := range map[string]Network{
		"streams: 200001 streams are over the limit of 200000 in one domain": {Streams: make([]Stream, MaxStreams+1)},
		"switches: 10001 switches are over the limit of 10000":               {Switches: make([]Switch, maxSwitches+1)},
		"stations: 100001 stations are over the limit of 100000":             {Stations: make([]Station, maxStations+1)},
		"links: 200001 links are over the limit of 200000":                   {Links: make([]Link, maxLinks+1)},
		"profiles: 1001 profiles are over the limit of 1000":                 {Profiles: make([]Profile, maxProfiles+1)},
		"legacy_systems: 10001 legacy systems are over the limit of 10000":   {LegacySystems: make([]LegacySystem, maxLegacySystems+1)},
		"links[4095].a: a has more links than the limit of 4095":             hub,
	} {
		n.Version = Version
		if got := n.Validate(); len(got) == 0 || len(got) > 2 || !strings.HasPrefix(got[0].Error(), want) {
			t.Errorf("got %.200v, want %s", got, want)
		}
	}
	if err := CheckStreamCount(MaxStreams); err != nil {
		t.Error(err)
	}
}
