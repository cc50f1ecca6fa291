package server

import (
	"net/http"
	"strings"
	"testing"
)

func TestStreamsAsCSV(t *testing.T) {
	f := newFixture(t)
	f.do(http.StatusCreated, "PUT", d, plant)
	f.do(http.StatusCreated, "POST", d+"/streams", "Name;Talker;Listeners;Period (ms);Payload;Deadline\nback;drive;plc;0,5;64;200us\n", "Content-Type", "text/csv")
	f.do(http.StatusCreated, "PUT", d+"/streams/slow", "talker,listeners,period,payload\ndrive,plc,8ms,64\n")
	for name, period := range map[string]string{"back": `"500us"`, "slow": `"8ms"`} {
		if body := f.do(http.StatusOK, "GET", d+"/streams/"+name, "").Body.String(); !strings.Contains(body, period) {
			t.Errorf("no period of %s in %s", period, body)
		}
	}
}
