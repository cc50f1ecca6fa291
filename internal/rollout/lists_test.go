package rollout

import (
	"bytes"
	"testing"

	"cncd/internal/model"
)

func FuzzNarrow(f *testing.F) {
	const (
		config = `<interfaces><interface><name>a</name></interface><interface><name> b </name><x/></interface></interfaces>` +
			`<bridges><name>a</name><filtering-database><y/></filtering-database><q:bridge-vlan xmlns:q="q"/></bridges>`
		want = `<interfaces><interface><name> b </name><x/></interface></interfaces><bridges><name>a</name></bridges>`
	)
	lists := []model.GateList{{Port: "b"}}
	if got, err := narrow([]byte(config), lists, nil); err != nil || string(got) != want {
		f.Fatalf("got %s, %v", got, err)
	}
	f.Add([]byte(config))
	f.Fuzz(func(t *testing.T, config []byte) {
		once, err := narrow(config, lists, nil)
		if err != nil {
			return
		}
		if twice, err := narrow(once, lists, nil); len(once) > len(config) || err == nil && !bytes.Equal(once, twice) {
			t.Errorf("%q became %q, and then %q", config, once, twice)
		}
	})
}
