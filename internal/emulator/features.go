package emulator

import (
	"slices"

	"cncd/internal/model"
	"cncd/internal/yang"
)

// featureModules are the modules that a switch has only with a feature.
var featureModules = map[model.Feature][]string{
	model.FeatureADA:        {"cncd-ada"},
	model.FeatureCBS:        {"ieee802-dot1q-cbsa", "ieee802-dot1q-cbsa-bridge"},
	model.FeaturePreemption: {"ieee802-dot1q-preemption", "ieee802-dot1q-preemption-bridge"},
	model.FeatureFRER:       {"ieee802-dot1cb-frer"},
	model.FeaturePSFP:       {"ieee802-dot1q-psfp", "ieee802-dot1q-psfp-bridge"},
}

func lackedModules(profile model.Profile) (names []string) {
	for feature, modules := range featureModules {
		if !profile.Has(feature) {
			names = append(names, modules...)
		}
	}
	if !profile.Has(model.FeatureFRER) && !profile.Has(model.FeaturePSFP) {
		names = append(names, "ieee802-dot1cb-stream-identification")
	}
	slices.Sort(names)
	return names
}

// checkShapers refuses slopes that add up to more than the link, and the shaper's
// algorithm, which the bridge module names, on a switch that has no shaper.
func (sw *Switch) checkShapers(p *port, tree *yang.Node, f *faults) {
	bridgePort := tree.Lookup(interfacesPath, p.Name).Get("bridge-port")
	for _, class := range bridgePort.List("transmission-selection-algorithm-table/transmission-selection-algorithm-map") {
		if class.Identity("transmission-selection-algorithm") == "credit-based-shaper" && !sw.node.Profile.Has(model.FeatureCBS) {
			f.add(class, "operation-not-supported", "the switch has no credit-based shaper")
		}
	}
	left := uint64(p.Speed)
	for _, class := range bridgePort.List("cbsa/cbsa-parameter-table") {
		slope, _ := class.Uint("admin-idle-slope")
		if slope > left {
			f.add(class, "invalid-value", "the idle slopes add up to more than the port's speed, %v", p.Speed)
			return
		}
		left -= slope
	}
}
