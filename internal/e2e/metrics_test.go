package e2e

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"cncd/api"
	"cncd/internal/testenv"
)

func (d *daemon) scrape() string {
	d.t.Helper()
	request, err := http.NewRequestWithContext(d.t.Context(), http.MethodGet, d.url+"/metrics", nil)
	must(d.t, err)
	request.Header.Set("Authorization", "Bearer "+adminToken)
	reply, err := http.DefaultClient.Do(request)
	must(d.t, err)
	defer reply.Body.Close()
	text, err := io.ReadAll(reply.Body)
	must(d.t, err)
	return string(text)
}

// checkAlerts has Prometheus run the rules on a scrape that stays the same for ten minutes.
func (u *user) checkAlerts(promtool, rules, scrape string, want ...string) {
	u.t.Helper()
	var series, firing []string
	for line := range strings.Lines(scrape + "up{job=\"cncd\"} 1\n") {
		if i := strings.LastIndex(line, " "); strings.HasPrefix(line, "cncd_") || strings.HasPrefix(line, "up{") {
			series = append(series, fmt.Sprintf("{series: %q, values: \"%s+0x10\"}", line[:i], strings.TrimSpace(line[i:])))
		}
	}
	for _, name := range want {
		firing = append(firing, fmt.Sprintf(`{labels: '{alertname="%s"}', value: 1}`, name))
	}
	u.write("rules-test.yml", fmt.Sprintf(`{rule_files: [%q], tests: [{interval: 1m, input_series: [%s], promql_expr_test: [
		{expr: 'group by (alertname) (ALERTS{alertstate="firing"})', eval_time: 10m, exp_samples: [%s]}]}]}`, rules, strings.Join(series, ", "), strings.Join(firing, ", ")))
	if out, err := exec.Command(promtool, "test", "rules", filepath.Join(u.home, "rules-test.yml")).CombinedOutput(); err != nil {
		u.t.Errorf("promtool: %v\n%s", err, out)
	}
}

func TestAlertsFollowTheMetrics(t *testing.T) {
	t.Parallel()
	promtool, rules := testenv.Program(t, "promtool", "prometheus"), filepath.Join(testenv.Root(t), "deploy", "alerts.yml")
	u := newUser(t, withToken)
	fleet, switches := u.emulateText(pressLine([3]string{}, ""), nil)
	d := u.serve("--config", "settings.yaml", "--data", "state")
	call[api.Admission](d, 201, "PUT", "", pressLine(pinned(switches), "max_drift: 100ppm", feedback, strokes))
	_, id := d.startDeployment()
	d.awaitActive(id)
	u.checkAlerts(promtool, rules, d.scrape())

	fleet.Switch("sw1").SetSynchronised(false)
	fleet.Switch("sw3").SetReachable(false)
	call[api.SwitchList](d, 200, "POST", "/checks", "")
	_, id = d.startDeployment()
	d.awaitEnd(id)
	call[api.Problem](d, 422, "POST", "/drift-reports", `{"legacy_system": "press", "drift_ppm": 500}`)
	call[api.Outage](d, 200, "POST", "/failures", `{"part": "sw2-sw3"}`)
	scrape := d.scrape()
	u.checkAlerts(promtool, rules, scrape,
		"CncdSwitchOutOfSync", "CncdSwitchUnreachable", "CncdDeploymentFailed", "CncdLegacySystemAlarm", "CncdPartDown", "CncdStreamsInterrupted")

	text, err := os.ReadFile(rules)
	must(t, err)
	for _, want := range append(regexp.MustCompile(`cncd_\w+`).FindAllString(string(text), -1),
		`cncd_deployments_total{cause="operator",domain="plant",state="active"} 1`,
		`cncd_drift_reports_total{domain="plant",legacy_system="press",result="refused"} 1`,
		`cncd_http_requests_total{code="202",kind="write",route="/api/v1/domains/{domain}/deployments"} 2`,
	) {
		if !strings.Contains(scrape, "\n"+want) {
			t.Errorf("the metrics lack %s", want)
		}
	}
	lint := exec.Command(promtool, "check", "metrics")
	lint.Stdin = strings.NewReader(scrape)
	if out, err := lint.CombinedOutput(); err != nil {
		t.Errorf("promtool: %v\n%s", err, out)
	}
}
