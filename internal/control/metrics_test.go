package control

import (
	"database/sql"
	"path/filepath"
	"slices"
	"testing"

	"cncd/internal/model"
	"cncd/internal/store"
)

// gauges returns the values of some gauges, by name and first label.
func (d daemon) gauges(names ...string) map[string]float64 {
	families, err := d.Metrics(d.t.Context()).Gather()
	must(d.t, err)
	values := map[string]float64{}
	for _, family := range families {
		for _, m := range family.GetMetric() {
			if key := family.GetName(); slices.Contains(names, key) {
				if labels := m.GetLabel(); len(labels) > 0 {
					key += " " + labels[0].GetValue()
				}
				values[key] = m.GetGauge().GetValue()
			}
		}
	}
	return values
}

func TestADamagedDomainHidesNoOtherFromTheMetrics(t *testing.T) {
	dir := t.TempDir()
	s, err := store.OpenSQLite(t.Context(), dir)
	must(t, err)
	t.Cleanup(func() { s.Close() })
	d := start(t, s)
	for _, name := range []string{"damaged", "whole"} {
		_, err := d.PutDomain(t.Context(), name, &model.Network{Version: 1, Name: name, Switches: []model.Switch{{Name: "sw1"}}}, false, Condition{})
		must(t, err)
	}
	db, err := sql.Open("sqlite", filepath.Join(dir, "cncd.db")+"?_pragma=busy_timeout(10000)")
	must(t, err)
	defer db.Close()
	_, err = db.Exec(`UPDATE domains SET failures = '{', revision = revision + 1 WHERE name = 'damaged'`)
	must(t, err)

	equal(t, d.gauges("cncd_database_up", "cncd_domain_readable", "cncd_failures"), map[string]float64{
		"cncd_database_up": 1, "cncd_domain_readable damaged": 0, "cncd_domain_readable whole": 1, "cncd_failures whole": 0,
	})
}
