package export

import (
	"fmt"
	"strings"
	"unicode"

	"cncd/internal/render"
)

// maxStem keeps a file's name within what file systems allow, in bytes.
const maxStem = 200

// pictures draws the topology, the gates of each node that has lists, and the hops of each stream that has a guarantee.
func pictures(in input) (Set, error) {
	scene, failed := render.NewScene(in.topology, in.network.Streams, in.plan), map[string]bool{}
	for _, s := range in.network.Switches {
		failed[s.Name] = s.Down
	}
	files, names := Set{}, pictureNames{}
	var err error
	if files["topology.svg"], err = scene.Network(render.Overlay{Failed: failed}); err != nil {
		return nil, err
	}
	drawn := map[string]bool{}
	for _, list := range in.plan.Ports {
		if drawn[list.Node] {
			continue
		}
		drawn[list.Node] = true
		if files[names.next("gates-"+list.Node)], err = scene.Gates(in.topology.Node(list.Node), render.Zoom{}); err != nil {
			return nil, err
		}
	}
	for i := range in.plan.Streams {
		if s := &in.plan.Streams[i]; s.Guaranteed() {
			if files[names.next("stream-"+s.Name)], err = scene.Journey(s, render.Zoom{}); err != nil {
				return nil, err
			}
		}
	}
	return files, nil
}

// pictureNames counts the uses of each name, in lower case.
type pictureNames map[string]int

// next returns a file name that is safe, and new even where case is ignored.
func (used pictureNames) next(name string) string {
	stem := strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) || r == '-' || r == '.' {
			return r
		}
		return '_'
	}, name)
	stem = strings.ToValidUTF8(stem[:min(len(stem), maxStem)], "")
	key := strings.ToLower(stem)
	if used[key]++; used[key] > 1 {
		return fmt.Sprintf("%s~%d.svg", stem, used[key])
	}
	return stem + ".svg"
}
