package netschema

import (
	"reflect"
	"regexp"
	"strings"
	"unicode"

	"cncd/internal/model"
)

// values has the types that are written as one value. A name may look like a number.
var values = map[reflect.Type]schema{
	reflect.TypeFor[string]():         {Type: []string{"string", "number"}},
	reflect.TypeFor[bool]():           {Type: []string{"boolean"}},
	reflect.TypeFor[int]():            {Type: []string{"integer"}, Minimum: new(0)},
	reflect.TypeFor[model.Bytes]():    {Type: []string{"integer"}, Minimum: new(0)},
	reflect.TypeFor[model.VLAN]():     {Type: []string{"integer"}, Minimum: new(1), Maximum: new(4094)},
	reflect.TypeFor[model.Priority](): {Type: []string{"integer"}, Minimum: new(0), Maximum: new(model.Queues - 1)},
	reflect.TypeFor[model.Duration](): quantity("a time", model.Second.Units(), "250us", "1ms"),
	reflect.TypeFor[model.Speed]():    quantity("a speed", model.Gbps.Units(), "100Mbps", "1Gbps"),
	reflect.TypeFor[model.Drift]():    quantity("a drift", model.PPM.Units(), "200ppm"),
	reflect.TypeFor[model.Clock]():    {Type: []string{"string", "number"}, Examples: []string{string(model.ClockTSN), string(model.ClockFree)}},
	reflect.TypeFor[model.Endpoint](): {
		Type: []string{"string", "number"}, Pattern: `^[^:]+(:.+)?$`, PatternError: "Write a node, or node:port.",
	},
	reflect.TypeFor[model.MAC](): {
		Type: []string{"string"}, Pattern: `^([0-9A-Fa-f]{2}[-:. ]?){5}[0-9A-Fa-f]{2}$`,
		PatternError: "Write a MAC address such as 02:00:00:00:00:01.",
	},
	reflect.TypeFor[model.Framing]():   words(model.FramingEthernet, model.FramingNone),
	reflect.TypeFor[model.Hold]():      words(model.HoldSafetyDistance, model.HoldFull),
	reflect.TypeFor[model.Reconcile](): words(model.ReconcileOff, model.ReconcileReport, model.ReconcileRepair),
	reflect.TypeFor[model.Approval]():  words(model.ApprovalWait, model.ApprovalDeploy),
	reflect.TypeFor[model.Dialect]():   words(model.Draft2018, model.Draft2020Feb, model.Draft2020Jul, model.IEEE2023),
	reflect.TypeFor[model.LookAhead](): words(model.LookAheadExact, model.LookAheadFullFrame, model.LookAheadNone),
	reflect.TypeFor[model.Feature]():   words(model.FeatureCBS, model.FeaturePreemption, model.FeaturePSFP, model.FeatureFRER, model.FeatureADA),
	reflect.TypeFor[model.Mechanism](): words(model.MechanismAuto, model.MechanismScheduled, model.MechanismTALESS,
		model.MechanismADA, model.MechanismEvent, model.MechanismCBS, model.MechanismBestEffort),
	reflect.TypeFor[model.Habit](): words(model.HabitRunningOnly, model.HabitNoConfirmedCommit, model.HabitNoOperationalState,
		model.HabitOKWithoutEffect, model.HabitRefusesWhilePending, model.HabitResetsConfigChange, model.HabitFixedPriorityMap,
		model.HabitNoCycleExtension, model.HabitNoStartup, model.HabitNoPTPState),
}

// narrow adds what holds for one key, and not for its whole type.
func narrow(key string, s *schema) {
	switch key {
	case "Network.version":
		s.Minimum, s.Maximum = new(model.Version), new(model.Version)
	case "Stream.payload":
		s.Minimum = new(1)
	case "Stream.rank":
		s.Maximum = new(1)
	case "Switch.host_key":
		s.Pattern, s.PatternError = `^SHA256:[A-Za-z0-9+/]{43}$`, `Write the fingerprint as "ssh-keygen -l" prints it.`
	case "Defaults.profile", "Switch.profile", "Profile.extends":
		for _, p := range model.BuiltinProfiles() {
			s.Examples = append(s.Examples, p.Name)
		}
	}
}

func words[S ~string](all ...S) (s schema) {
	for _, word := range all {
		s.Enum = append(s.Enum, string(word))
	}
	return s
}

// quantity is a number with one of the units. A pattern has no flag to ignore case.
func quantity(what string, units []string, examples ...string) schema {
	for i, unit := range units {
		var either strings.Builder
		for j, r := range unit {
			isBits := unit[j:] == "bps" || unit[j:] == "b/s" // a capital would mean bytes
			if r > unicode.MaxASCII || !unicode.IsLetter(r) || isBits {
				either.WriteString(regexp.QuoteMeta(string(r)))
			} else {
				either.WriteString("[" + string(unicode.ToLower(r)) + string(unicode.ToUpper(r)) + "]")
			}
		}
		units[i] = either.String()
	}
	return schema{
		Type: []string{"string"}, Examples: examples,
		Pattern:      `^\+?([0-9]+\.?[0-9]*|\.[0-9]+)\s*(` + strings.Join(units, "|") + `)$`,
		PatternError: "Write " + what + " with its unit, such as " + examples[0] + ".",
	}
}
