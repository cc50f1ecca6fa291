package bridge

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"cncd/internal/model"
)

// eachDifferent visits, in order, the VLANs and then the forwarding entries in
// which two configurations differ. The ports are nil where one has no such entry.
func eachDifferent(a, b Config, line func(key Key, a, b map[int]string) string) (lines []string) {
	for _, tables := range [][2]map[Key]map[int]string{{a.VLANs, b.VLANs}, {a.Forwarding, b.Forwarding}} {
		var keys []Key
		for key, ports := range tables[0] {
			if other, ok := tables[1][key]; !ok || !maps.Equal(ports, other) {
				keys = append(keys, key)
			}
		}
		for key := range tables[1] {
			if _, ok := tables[0][key]; !ok {
				keys = append(keys, key)
			}
		}
		slices.SortFunc(keys, func(x, y Key) int {
			return cmp.Or(model.CompareNames(x.VLANs, y.VLANs), slices.Compare(x.Address[:], y.Address[:]))
		})
		for _, key := range keys {
			lines = append(lines, line(key, tables[0][key], tables[1][key]))
		}
	}
	return lines
}

func describeForwarding(from, to Config) []string {
	return eachDifferent(from, to, func(key Key, was, is map[int]string) string {
		switch {
		case is == nil:
			return fmt.Sprintf("remove %v", key)
		case was == nil:
			return fmt.Sprintf("add %v %s", key, to.spell(is))
		}
		return fmt.Sprintf("change %v from %s to %s", key, to.spell(was), to.spell(is))
	})
}

func compareForwarding(want, got Config) []string {
	return eachDifferent(want, got, func(key Key, wanted, have map[int]string) string {
		switch {
		case have == nil:
			return fmt.Sprintf("%v is missing", key)
		case wanted == nil:
			return fmt.Sprintf("%v should not be there", key)
		}
		return fmt.Sprintf("%v has ports %s, not %s", key, want.spell(have), want.spell(wanted))
	})
}

// spell groups ports by what they do: "(filter: eth1, eth3; forward: eth2)".
func (c Config) spell(ports map[int]string) string {
	doing := map[string][]string{}
	for _, n := range slices.Sorted(maps.Keys(ports)) {
		does := cmp.Or(ports[n], "unset")
		doing[does] = append(doing[does], cmp.Or(c.names[n], fmt.Sprint(n)))
	}
	var groups []string
	for _, does := range slices.Sorted(maps.Keys(doing)) {
		groups = append(groups, does+": "+strings.Join(doing[does], ", "))
	}
	return "(" + cmp.Or(strings.Join(groups, "; "), "none") + ")"
}
