package model

// Bounds on the size of a domain. They lie well above real use, and keep the memory
// and the time that any input can ask for within reach of one machine.
const (
	// MaxStreams counts admitted and refused streams, and those that CUCs have only requested.
	MaxStreams = 200_000
	// MaxListeners is for one stream.
	MaxListeners = 10_000
	// MaxCUCs is for one domain.
	MaxCUCs = 10_000

	maxSwitches      = 10_000
	maxStations      = 100_000
	maxLinks         = 200_000
	maxProfiles      = 1000
	maxLegacySystems = 10_000
)

// few checks the length of a list.
func (p *place) few(count, most int, what, holder string) bool {
	if count > most {
		p.fail("%d %s are over the limit of %d in one %s", count, what, most, holder)
	}
	return count <= most
}

// CheckStreamCount refuses a domain of more than [MaxStreams] streams. The error is [Problems].
func CheckStreamCount(count int) error {
	var problems Problems
	(&place{problems: &problems}).field("streams").few(count, MaxStreams, "streams", "domain")
	return problems.Err()
}

// validateSize comes first, since the other checks take the longer the larger a network is.
func (n *Network) validateSize(root *place) {
	root.field("profiles").few(len(n.Profiles), maxProfiles, "profiles", "domain")
	root.field("switches").few(len(n.Switches), maxSwitches, "switches", "domain")
	root.field("legacy_systems").few(len(n.LegacySystems), maxLegacySystems, "legacy systems", "domain")
	root.field("stations").few(len(n.Stations), maxStations, "stations", "domain")
	root.field("links").few(len(n.Links), maxLinks, "links", "domain")
	root.field("streams").few(len(n.Streams), MaxStreams, "streams", "domain")
}
