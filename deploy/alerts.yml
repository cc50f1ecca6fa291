# Prometheus rules for one cncd site. Scrape every replica, in a job named cncd,
# with a viewer's token. Only a domain's owner reports its state, so the rules drop
# the instance, and an alert outlasts a failover.
groups:
  - name: cncd
    rules:
      - alert: CncdDown
        expr: up{job="cncd"} == 0 or absent(up{job="cncd"})
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "cncd {{ $labels.instance }} does not answer. With no replica left, switches keep their plan, but legacy machines drift."
      - alert: CncdDatabaseAway
        expr: cncd_database_up == 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "cncd {{ $labels.instance }} cannot reach its database, and changes no switch."
      - alert: CncdDomainHasNoOwner
        expr: sum by (domain) (cncd_domain_owned) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "No replica deploys or corrects {{ $labels.domain }}."
      - alert: CncdDomainUnreadable
        expr: min by (domain) (cncd_domain_readable) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The stored state of {{ $labels.domain }} cannot be read. See the daemon's log."
      - alert: CncdStreamsInterrupted
        expr: max by (domain) (cncd_streams_interrupted) > 0
        labels: {severity: critical}
        annotations:
          summary: "A failure in {{ $labels.domain }} cuts off {{ $value }} deployed streams. See cncd failure list."
      - alert: CncdPartDown
        expr: max by (domain) (cncd_failures) > 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} links or switches of {{ $labels.domain }} are down. See cncd failure list."
      - alert: CncdSwitchOffPlan
        expr: max by (domain, switch) (cncd_switch_state{state=~"differs|unknown"}) == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.switch }} in {{ $labels.domain }} may not run the deployed plan. See cncd status."
      - alert: CncdSwitchUnreachable
        expr: max by (domain, switch) (cncd_switch_state{state="unreachable"}) == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.switch }} in {{ $labels.domain }} cannot be read."
      - alert: CncdSwitchOutOfSync
        expr: max by (domain, switch) (cncd_switch_out_of_sync) == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The clock of {{ $labels.switch }} in {{ $labels.domain }} is out of sync, so no guarantee through it holds."
      - alert: CncdDeploymentFailed
        expr: max by (domain) (cncd_last_deployment_failed) == 1
        labels: {severity: warning}
        annotations:
          summary: "The last deployment of {{ $labels.domain }} did not take effect. See cncd history."
      - alert: CncdDeploymentStuck
        expr: max by (domain) (cncd_deployment_running_seconds) > 300
        labels: {severity: warning}
        annotations:
          summary: "A deployment of {{ $labels.domain }} has run for over five minutes, and corrections wait for it."
      - alert: CncdLegacySystemAlarm
        expr: max by (domain, legacy_system) (cncd_legacy_system_alarm) == 1
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.legacy_system }} in {{ $labels.domain }} drifts beyond its limit, or its lists cannot be corrected."
      - alert: CncdLegacySystemInHoldover
        expr: max by (domain, legacy_system) (cncd_legacy_system_state{state="holdover"}) == 1
        labels: {severity: warning}
        annotations:
          summary: "The agent of {{ $labels.legacy_system }} in {{ $labels.domain }} has stopped reporting."
      - alert: CncdRequestsFail
        expr: sum by (instance) (rate(cncd_http_requests_total{code="500"}[5m])) > 0
        labels: {severity: warning}
        annotations:
          summary: "cncd {{ $labels.instance }} fails requests. Its log has the causes."
