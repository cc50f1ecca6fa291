package bench

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"strconv"
	"strings"
	"time"

	"cncd/api"
)

// A client makes an admin's requests of one daemon.
type client struct {
	url  string
	http *http.Client
}

func newClient(url string) client {
	return client{url, &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 64}}}
}

// try makes a request, with headers written as "Name: value", and copies the reply. A refusal is an error.
func (c client) try(method, path string, body []byte, to io.Writer, headers ...string) error {
	request := must(http.NewRequest(method, c.url+path, bytes.NewReader(body)))
	request.Header.Set("Authorization", "Bearer "+benchSecret)
	for _, header := range headers {
		key, value, _ := strings.Cut(header, ": ")
		request.Header.Set(key, value)
	}
	reply, err := c.http.Do(request)
	if err != nil {
		return err
	}
	defer reply.Body.Close()
	if reply.StatusCode >= http.StatusMultipleChoices {
		return fmt.Errorf("%s %s, %d bytes: %s: %.1000s", method, path, len(body), reply.Status, must(io.ReadAll(reply.Body)))
	}
	_, err = io.Copy(to, reply.Body)
	return err
}

// send is try for a request that must succeed.
func (c client) send(method, path string, body []byte, to io.Writer) {
	must(0, c.try(method, path, body, to))
}

func ask[T any](c client, method, path string, body []byte) (result T) {
	var text bytes.Buffer
	c.send(method, path, body, &text)
	if err := json.Unmarshal(text.Bytes(), &result); err != nil {
		panic(err)
	}
	return result
}

// metric returns one of the daemon's metrics, given with its labels.
func (c client) metric(name string) float64 {
	var text bytes.Buffer
	c.send("GET", "/metrics", nil, &text)
	return must(strconv.ParseFloat(regexp.MustCompile(`(?m)^` + regexp.QuoteMeta(name) + ` (.+)$`).FindStringSubmatch(text.String())[1], 64))
}

// order starts to deploy the domain as it stands.
func (c client) order() int64 {
	plan := ask[api.PlanSummary](c, "POST", plantPath+"/plans", nil)
	return ask[api.Deployment](c, "POST", plantPath+"/deployments", fmt.Appendf(nil, `{"plan": %d}`, plan.ID)).ID
}

// await waits for a deployment to be active.
func (c client) await(id int64) {
	for ; ; time.Sleep(20 * time.Millisecond) {
		switch d := ask[api.Deployment](c, "GET", fmt.Sprint(plantPath, "/deployments/", id), nil); {
		case d.State == api.DeploymentStateActive:
			return
		case d.EndedAt != nil:
			panic(string(must(json.Marshal(d))))
		}
	}
}
