# Rules for Prometheus and vmalert. Each alert has an entry in docs/alerts.md and a test in
# rules.test.yml. Limits on the assets themselves are in the site file; those here are assumptions.
#
# Silence is no all-clear. A failed scrape removes every series of a station, which would resolve
# its alerts and restart their `for`. So an alert ends with the lines
#
#     or ALERTS{alertname="..."} unless on (site) substation_uptime_seconds
#       and on (site, alertstate) site_alertstate:substation_alerts_held:info
#
# which keep it as it was for as long as the station cannot be seen.
groups:
  - name: substation-records
    rules:
      # It carries its own last value forward for 30 days, so that a station that has gone silent
      # is still known by name.
      - record: instance:substation_last_seen:timestamp_seconds
        expr: |
          max by (job, instance, site) (timestamp(substation_uptime_seconds))
          or on (job, instance)
          topk by (job, instance) (1,
            max by (job, instance, site) (last_over_time(instance:substation_last_seen:timestamp_seconds[1h]))
          ) > time() - 30 * 86400
      # A firing alert is held for those 30 days. A pending one is held for 10 minutes, so that a
      # long delay cannot run out on no evidence.
      - record: site_alertstate:substation_alerts_held:info
        expr: |
          group by (site, alertstate) (
            label_replace(instance:substation_last_seen:timestamp_seconds, "alertstate", "firing", "", "")
            or label_replace(instance:substation_last_seen:timestamp_seconds > time() - 600, "alertstate", "pending", "", "")
          )
      # Where a station's pages are: the label `url` of prometheus.yml, or the address that is scraped.
      - record: site:substation_pages:info
        expr: |
          group by (site, url) (
            substation_build_info{url=~"https?://.+"}
            or on (site) last_over_time(substation_build_info{url=~"https?://.+"}[1d])
            or on (site) label_replace(instance:substation_last_seen:timestamp_seconds, "url", "http://$1", "instance", "(.*)")
          )
      - record: asset:substation_failure_probability_1y:ratio
        expr: max by (site, asset) ({__name__=~"substation_[a-z_]+_failure_probability_1y_ratio"})
      - record: site:substation_risk_cost_per_year:sum
        expr: sum by (site) ({__name__=~"substation_[a-z_]+_risk_cost_per_year"})
      - record: site_severity:substation_condition:count
        expr: count by (site, severity) (substation_condition)
      - record: site:substation_signals_good:ratio
        expr: |
          (count by (site) (substation_signal_quality{quality="good"}) or 0 * count by (site) (substation_signal_quality))
          / count by (site) (substation_signal_quality)

  - name: substation-assets
    rules:
      # The daemon has already applied delay and hysteresis. What changes is looked up for the
      # annotations, and is in no label.
      - alert: SubstationCondition
        expr: |
          max by (site, asset, condition, severity) (
            substation_condition
            or ALERTS{alertname="SubstationCondition"} unless on (site) substation_uptime_seconds
              and on (site, alertstate) site_alertstate:substation_alerts_held:info
          )
        annotations:
          summary: |-
            {{- $of := printf "{site=%q,asset=%q,condition=%q}" $labels.site $labels.asset $labels.condition -}}
            {{ $labels.site }} {{ $labels.asset }}: {{ with printf "last_over_time(substation_condition_info%s[1d])" $of | query }}{{ . | first | label "title" }}{{ else }}{{ $labels.condition }}{{ end }} ({{ $labels.severity }})
          description: &condition_description |-
            {{- $of := printf "{site=%q,asset=%q,condition=%q}" $labels.site $labels.asset $labels.condition -}}
            {{- $unit := "" }}{{ range printf "substation_condition_info%s" $of | query }}{{ with label "unit" . }}{{ $unit = printf " %s" . }}{{ end }}{{ end -}}
            {{ with printf "substation_condition_value%s" $of | query }}The value is {{ . | first | value | printf "%.5g" }}{{ $unit }}. {{ end -}}
            {{ with printf "substation_condition_limit%s" $of | query }}The limit is {{ . | first | value | printf "%.5g" }}{{ $unit }}. {{ end -}}
            {{ with printf "last_over_time(substation_condition_raisings%s[1d]) > 1" $of | query }}It was raised {{ . | first | value }} times. {{ end -}}
            {{ if printf "substation_condition_active%s == 0" $of | query }}It has cleared.
            {{- else if printf "substation_condition%s" $of | query }}It stands.
            {{- else }}The station cannot be seen, and this is its last known state.{{ end }}
          action: &condition_action |-
            {{- $of := printf "{site=%q,asset=%q,condition=%q}" $labels.site $labels.asset $labels.condition -}}
            {{ with printf "last_over_time(substation_condition_info%s[1d])" $of | query }}{{ . | first | label "action" }}{{ else }}See the asset's page.{{ end }}
          page_url: &asset_page '{{ with printf "site:substation_pages:info{site=%q}" $labels.site | query }}{{ . | first | label "url" }}/asset?name={{ $labels.asset | urlquery }}{{ end }}'
          runbook: docs/alerts.md#substationcondition
          runbook_url: '{{ with printf "site:substation_pages:info{site=%q}" $labels.site | query }}{{ . | first | label "url" }}/runbook#substationcondition{{ end }}'

      # A contact that closes again while its alert still fires would otherwise send no message.
      - alert: SubstationConditionRepeated
        expr: |
          max by (site, asset, condition, severity) (
            substation_condition{severity!="notice"}
              * on (site, asset, condition) group_left () max by (site, asset, condition) (substation_condition_raisings > 1)
            or ALERTS{alertname="SubstationConditionRepeated"} unless on (site) substation_uptime_seconds
              and on (site, alertstate) site_alertstate:substation_alerts_held:info
          )
        annotations:
          summary: |-
            {{- $of := printf "{site=%q,asset=%q,condition=%q}" $labels.site $labels.asset $labels.condition -}}
            {{ $labels.site }} {{ $labels.asset }}: {{ with printf "last_over_time(substation_condition_info%s[1d])" $of | query }}{{ . | first | label "title" }}{{ else }}{{ $labels.condition }}{{ end }} ({{ $labels.severity }}, again)
          description: *condition_description
          action: *condition_action
          page_url: *asset_page
          runbook: docs/alerts.md#substationconditionrepeated
          runbook_url: '{{ with printf "site:substation_pages:info{site=%q}" $labels.site | query }}{{ . | first | label "url" }}/runbook#substationconditionrepeated{{ end }}'

      # Nobody is told of the next two. Alertmanager uses them to mute other alerts, which would read
      # as an all-clear if they resolved.
      - alert: SubstationConditionShelved
        expr: |
          max by (site, asset, condition) (
            substation_condition_shelved == 1
            or ALERTS{alertname="SubstationConditionShelved"} unless on (site) substation_uptime_seconds
              and on (site, alertstate) site_alertstate:substation_alerts_held:info
          )
        labels: { severity: none }
        annotations:
          summary: "{{ $labels.site }} {{ $labels.asset }}: {{ $labels.condition }} is shelved"
          runbook: docs/alerts.md#substationconditionshelved

      - alert: SubstationAssetOutOfService
        expr: |
          max by (site, asset) (
            substation_asset_in_service == 0
            or ALERTS{alertname="SubstationAssetOutOfService"} unless on (site) substation_uptime_seconds
              and on (site, alertstate) site_alertstate:substation_alerts_held:info
          )
        labels: { severity: none }
        annotations:
          summary: "{{ $labels.site }} {{ $labels.asset }} is out of service"
          runbook: docs/alerts.md#substationassetoutofservice

      # The chance is also absent while the sensors of an asset are silent.
      - alert: SubstationFailureRiskHigh
        expr: |
          max by (site, asset) (
            last_over_time(asset:substation_failure_probability_1y:ratio[10m]) > 0.1
            or ALERTS{alertname="SubstationFailureRiskHigh", alertstate="firing"}
              unless on (site, asset) asset:substation_failure_probability_1y:ratio
              and on (site, asset) substation_asset_in_service
            or ALERTS{alertname="SubstationFailureRiskHigh"} unless on (site) substation_uptime_seconds
              and on (site, alertstate) site_alertstate:substation_alerts_held:info
          )
        for: 6h
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.site }} {{ $labels.asset }} has a {{ with printf "last_over_time(asset:substation_failure_probability_1y:ratio{site=%q,asset=%q}[1d])" $labels.site $labels.asset | query }}{{ . | first | value | humanizePercentage }}{{ else }}high{{ end }} chance of failing within a year'
          action: "If load or heat drives it, relieve the asset. If wear does, inspect it and record the stage found."
          page_url: *asset_page
          runbook: docs/alerts.md#substationfailureriskhigh
          runbook_url: '{{ with printf "site:substation_pages:info{site=%q}" $labels.site | query }}{{ . | first | label "url" }}/runbook#substationfailureriskhigh{{ end }}'

      - alert: SubstationLightningRiskRaised
        expr: |
          max by (site, asset) (
            last_over_time(substation_line_flashovers_per_100km_year[10m])
              / (last_over_time(substation_line_clean_flashovers_per_100km_year[10m]) > 0) > 2
            or ALERTS{alertname="SubstationLightningRiskRaised"} unless on (site) substation_uptime_seconds
              and on (site, alertstate) site_alertstate:substation_alerts_held:info
          )
        for: 30m
        labels: { severity: notice }
        annotations:
          summary: "{{ $labels.site }} {{ $labels.asset }} would flash over more than twice as often as when clean"
          action: "Measure the deposit on the insulators, and wash them if it is confirmed."
          page_url: *asset_page
          runbook: docs/alerts.md#substationlightningriskraised
          runbook_url: '{{ with printf "site:substation_pages:info{site=%q}" $labels.site | query }}{{ . | first | label "url" }}/runbook#substationlightningriskraised{{ end }}'

      # A daemon that has just started has no plan yet, so the next two wait for one.
      - alert: SubstationWorkOverdue
        expr: |
          max by (site, asset, work) (
            max by (site) (substation_clock_timestamp_seconds)
              - on (site) group_right () min by (site, asset, work) (substation_plan_due_timestamp_seconds) > 0
            or ALERTS{alertname="SubstationWorkOverdue"} unless on (site) substation_plan_timestamp_seconds
              and on (site, alertstate) site_alertstate:substation_alerts_held:info
          )
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.site }} {{ $labels.asset }}: {{ $labels.work }} is overdue"
          action: "Record the work if it has been done. Otherwise book it, or put it off with a reason."
          page_url: &plan_page '{{ with printf "site:substation_pages:info{site=%q}" $labels.site | query }}{{ . | first | label "url" }}/plan{{ end }}'
          runbook: docs/alerts.md#substationworkoverdue
          runbook_url: '{{ with printf "site:substation_pages:info{site=%q}" $labels.site | query }}{{ . | first | label "url" }}/runbook#substationworkoverdue{{ end }}'

      - alert: SubstationPlanUnmet
        expr: |
          max by (site) (
            substation_plan_unmet_constraints > 0
            or ALERTS{alertname="SubstationPlanUnmet"} unless on (site) substation_plan_timestamp_seconds
              and on (site, alertstate) site_alertstate:substation_alerts_held:info
          )
        for: 1h
        labels: { severity: notice }
        annotations:
          summary: "{{ $labels.site }}: the maintenance plan cannot meet all its constraints"
          action: "Add crews, budget or outage windows, or accept the delay."
          page_url: *plan_page
          runbook: docs/alerts.md#substationplanunmet
          runbook_url: '{{ with printf "site:substation_pages:info{site=%q}" $labels.site | query }}{{ . | first | label "url" }}/runbook#substationplanunmet{{ end }}'

  - name: substation-monitoring
    rules:
      # A daemon that has never answered has no site, and goes by its address.
      - alert: SubstationDaemonDown
        expr: |
          max by (site, instance) (
            instance:substation_last_seen:timestamp_seconds and on (job, instance) up == 0
            or on (job, instance) label_replace(up{job="substationd"} == 0, "site", "$1", "instance", "(.*)")
          )
        for: 2m
        labels: { severity: urgent }
        annotations:
          summary: "{{ $labels.site }} is not monitored: the daemon does not answer"
          action: "On the gateway, read systemctl status substationd and journalctl -u substationd. If the daemon runs, the Targets page of Prometheus says why the scrape fails."
          page_url: &station_page '{{ with printf "site:substation_pages:info{site=%q}" $labels.site | query }}{{ . | first | label "url" }}/{{ end }}'
          runbook: docs/alerts.md#substationdaemondown
          runbook_url: '{{ with printf "site:substation_pages:info{site=%q}" $labels.site | query }}{{ . | first | label "url" }}/runbook#substationdaemondown{{ end }}'

      - alert: SubstationSilent
        expr: |
          max by (site, instance) (
            time() - instance:substation_last_seen:timestamp_seconds > 900 unless on (job, instance) up
          )
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.site }} has sent nothing for over 15 minutes"
          action: "Check the link and the supply of the gateway, then systemctl status substationd-agent and its token."
          page_url: *station_page
          runbook: docs/alerts.md#substationsilent
          runbook_url: '{{ with printf "site:substation_pages:info{site=%q}" $labels.site | query }}{{ . | first | label "url" }}/runbook#substationsilent{{ end }}'

      - alert: SubstationDaemonRestarting
        expr: max by (site) (resets(substation_uptime_seconds[1h])) > 3
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.site }}: the daemon keeps restarting"
          action: "On the gateway, journalctl -u substationd says why."
          page_url: *station_page
          runbook: docs/alerts.md#substationdaemonrestarting
          runbook_url: '{{ with printf "site:substation_pages:info{site=%q}" $labels.site | query }}{{ . | first | label "url" }}/runbook#substationdaemonrestarting{{ end }}'

      - alert: SubstationSourceDown
        expr: |
          max by (site, source) (
            substation_source_up == 0
            or ALERTS{alertname="SubstationSourceDown"} unless on (site) substation_uptime_seconds
              and on (site, alertstate) site_alertstate:substation_alerts_held:info
          )
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.site }}: source {{ $labels.source }} is down"
          action: "Read the last error on the Sources page. Check the power, cable and address of the device."
          page_url: &sources_page '{{ with printf "site:substation_pages:info{site=%q}" $labels.site | query }}{{ . | first | label "url" }}/sources{{ end }}'
          runbook: docs/alerts.md#substationsourcedown
          runbook_url: '{{ with printf "site:substation_pages:info{site=%q}" $labels.site | query }}{{ . | first | label "url" }}/runbook#substationsourcedown{{ end }}'

      # A stuck or spiking sensor is the condition `sensor_fault`.
      - alert: SubstationSensorBlind
        expr: |
          max by (site, asset, signal) (
            substation_signal_quality{quality=~"missing|stale|invalid|impossible"}
            or ALERTS{alertname="SubstationSensorBlind"} unless on (site) substation_uptime_seconds
              and on (site, alertstate) site_alertstate:substation_alerts_held:info
          )
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.site }} {{ $labels.asset }}.{{ $labels.signal }} has no valid reading"
          action: "If its source is down, start there. Otherwise read the last raw value and error on the Sources page."
          page_url: *sources_page
          runbook: docs/alerts.md#substationsensorblind
          runbook_url: '{{ with printf "site:substation_pages:info{site=%q}" $labels.site | query }}{{ . | first | label "url" }}/runbook#substationsensorblind{{ end }}'

      - alert: SubstationReadingsMistimed
        expr: |
          max by (site, asset, signal) (
            increase(substation_signal_rejected_total{cause=~"future|too_old"}[15m]) > 0
            or ALERTS{alertname="SubstationReadingsMistimed"} unless on (site) substation_uptime_seconds
              and on (site, alertstate) site_alertstate:substation_alerts_held:info
          )
        for: 30m
        labels: { severity: notice }
        annotations:
          summary: "{{ $labels.site }} {{ $labels.asset }}.{{ $labels.signal }} has readings rejected for their time"
          action: "Compare the clock of the device with that of the gateway."
          page_url: *sources_page
          runbook: docs/alerts.md#substationreadingsmistimed
          runbook_url: '{{ with printf "site:substation_pages:info{site=%q}" $labels.site | query }}{{ . | first | label "url" }}/runbook#substationreadingsmistimed{{ end }}'

      - alert: SubstationStoreNotWritable
        expr: |
          max by (site) (
            substation_store_writable == 0
            or ALERTS{alertname="SubstationStoreNotWritable"} unless on (site) substation_uptime_seconds
              and on (site, alertstate) site_alertstate:substation_alerts_held:info
          )
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.site }}: the state cannot be put on disk"
          action: "Free space or repair the disk. Do not restart the daemon: it recovers by itself."
          page_url: *station_page
          runbook: docs/alerts.md#substationstorenotwritable
          runbook_url: '{{ with printf "site:substation_pages:info{site=%q}" $labels.site | query }}{{ . | first | label "url" }}/runbook#substationstorenotwritable{{ end }}'

      - alert: SubstationStoreRecovered
        expr: |
          max by (site) (
            substation_store_recovered == 1
            or ALERTS{alertname="SubstationStoreRecovered"} unless on (site) substation_uptime_seconds
              and on (site, alertstate) site_alertstate:substation_alerts_held:info
          )
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.site }}: the store was damaged and has been set aside"
          action: "Check the flash, and record again any work that is missing."
          page_url: *station_page
          runbook: docs/alerts.md#substationstorerecovered
          runbook_url: '{{ with printf "site:substation_pages:info{site=%q}" $labels.site | query }}{{ . | first | label "url" }}/runbook#substationstorerecovered{{ end }}'

      # The demo's clock runs fast on purpose.
      - alert: SubstationClockWrong
        expr: |
          max by (site) (
            substation_clock_trusted == 0
            or abs(substation_clock_timestamp_seconds - timestamp(substation_clock_timestamp_seconds)) > 300
              unless substation_simulated == 1
            or ALERTS{alertname="SubstationClockWrong"} unless on (site) substation_uptime_seconds
              and on (site, alertstate) site_alertstate:substation_alerts_held:info
          )
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.site }}: the gateway's clock is wrong"
          action: "Set the clock, and check its battery or time source."
          page_url: *station_page
          runbook: docs/alerts.md#substationclockwrong
          runbook_url: '{{ with printf "site:substation_pages:info{site=%q}" $labels.site | query }}{{ . | first | label "url" }}/runbook#substationclockwrong{{ end }}'

      - alert: SubstationReloadFailed
        expr: |
          max by (site) (
            substation_reload_successful == 0
            or ALERTS{alertname="SubstationReloadFailed"} unless on (site) substation_uptime_seconds
              and on (site, alertstate) site_alertstate:substation_alerts_held:info
          )
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.site }}: the site file was refused, and the old one is still in use"
          action: "Run substationd check, mend the file and reload. Until then a restart will fail."
          page_url: *station_page
          runbook: docs/alerts.md#substationreloadfailed
          runbook_url: '{{ with printf "site:substation_pages:info{site=%q}" $labels.site | query }}{{ . | first | label "url" }}/runbook#substationreloadfailed{{ end }}'
