package server

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3filter"
	"golang.org/x/text/encoding/unicode"

	"cncd/internal/netfile/xlsx"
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

func init() { openapi3filter.RegisterBodyDecoder(xlsx.MediaType, openapi3filter.FileBodyDecoder) }

func TestTablesOfResultsPostBack(t *testing.T) {
	f := newFixture(t)
	f.do(http.StatusCreated, "PUT", d, plant)
	f.do(http.StatusBadRequest, "GET", d+"/streams?format=ods", "")
	want := f.do(http.StatusOK, "GET", d+"/streams/servo", "").Body.String()
	for _, format := range []string{"csv", "xlsx"} {
		table := f.do(http.StatusOK, "GET", d+"/streams?format="+format, "").Body.String()
		if xlsx.IsWorkbook([]byte(table)) != (format == "xlsx") {
			t.Errorf("%s starts with %.10q", format, table)
		}
		f.do(http.StatusNoContent, "DELETE", d+"/streams/servo", "")
		f.do(http.StatusCreated, "POST", d+"/streams", table)
		if got := f.do(http.StatusOK, "GET", d+"/streams/servo", "").Body.String(); got != want {
			t.Errorf("%s: got %s, want %s", format, got, want)
		}
	}
}

func TestBodiesSavedOnWindows(t *testing.T) {
	const text = "{\r\n\t\"legacy_system\":\t\"Süd \",\r\n\t\"samples\": 12.0,\r\n\t\"drift_ppm\":  -41.5\r\n}\r\n"
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
	for _, body := range []string{"\ufeff" + text, wide, strings.ReplaceAll(text, "ü", "\xfc")} {
		report, err := readReport(httptest.NewRecorder(), httptest.NewRequest("POST", "/", strings.NewReader(body)))
		if err != nil || report.System != "Süd" || report.Drift != -41_500 || report.Samples != 12 {
			t.Errorf("%q gives %+v, %v", body, report, err)
		}
	}
}
