# promtool test rules rules.test.yml
rule_files: [rules.yml]
evaluation_interval: 1m
group_eval_order: [substation-records, substation-assets, substation-monitoring]

tests:
  - name: a condition fires at once, outlasts an outage of the daemon, and clears when the daemon says so
    interval: 1m
    input_series:
      - series: 'substation_uptime_seconds{job="substationd",instance="gw:9464",site="north"}'
        values: 0+60x4 stale _x19 0+60x9
      - series: 'substation_condition{job="substationd",instance="gw:9464",site="north",asset="T1",condition="gas_rising",severity="warning"}'
        values: _ 1x3 stale _x19 1 1 stale
    alert_rule_test:
      - { alertname: SubstationCondition, eval_time: 0m, exp_alerts: [] }
      - alertname: SubstationCondition
        eval_time: 1m
        exp_alerts:
          - exp_labels: { site: north, asset: T1, condition: gas_rising, severity: warning }
            exp_annotations:
              summary: "north T1: gas_rising (warning)"
              description: It stands.
              action: See the asset's page.
              page_url: http://gw:9464/asset?name=T1
              runbook_url: http://gw:9464/runbook#substationcondition
              runbook: docs/alerts.md#substationcondition
      - alertname: SubstationCondition
        eval_time: 20m
        exp_alerts:
          - exp_labels: { site: north, asset: T1, condition: gas_rising, severity: warning }
            exp_annotations:
              summary: "north T1: gas_rising (warning)"
              description: The station cannot be seen, and this is its last known state.
              action: See the asset's page.
              page_url: http://gw:9464/asset?name=T1
              runbook_url: http://gw:9464/runbook#substationcondition
              runbook: docs/alerts.md#substationcondition
      - { alertname: SubstationCondition, eval_time: 27m, exp_alerts: [] }

  - name: an asset stays out of service through an outage of the daemon
    interval: 1m
    input_series:
      - series: 'substation_uptime_seconds{job="substationd",instance="gw:9464",site="north"}'
        values: 0+60x4 stale _x19 0+60x9
      - series: 'substation_asset_in_service{job="substationd",instance="gw:9464",site="north",asset="T1",kind="transformer"}'
        values: 1 0x3 stale _x19 1x9
    alert_rule_test:
      - { alertname: SubstationAssetOutOfService, eval_time: 0m, exp_alerts: [] }
      - alertname: SubstationAssetOutOfService
        eval_time: 20m
        exp_alerts:
          - exp_labels: { site: north, asset: T1, severity: none }
            exp_annotations:
              summary: "north T1 is out of service"
              runbook: docs/alerts.md#substationassetoutofservice
      - { alertname: SubstationAssetOutOfService, eval_time: 25m, exp_alerts: [] }

  - name: a high risk outlasts failed scrapes and silent sensors, and a long outage is no evidence of one
    interval: 1m
    input_series:
      - series: 'substation_uptime_seconds{job="substationd",instance="gw:9464",site="north"}'
        values: 0+60x299 stale 18060+60x299 stale 36120+60x200
      - series: 'substation_asset_in_service{site="north",asset="C1"}'
        values: 1x299 stale 1x299 stale 1x200
      - series: 'substation_cable_failure_probability_1y_ratio{site="north",asset="C1"}'
        values: 0.25x299 stale 0.25x299 stale 0.25x18 stale _x78 0.02x100
      - series: 'substation_uptime_seconds{job="substationd",instance="gw2:9464",site="east"}'
        values: 0+60x4 stale
      - series: 'substation_cable_failure_probability_1y_ratio{site="east",asset="C1"}'
        values: 0.25x4 stale
    promql_expr_test:
      - &high_risk
        eval_time: 365m
        expr: count by (site, alertstate) (ALERTS{alertname="SubstationFailureRiskHigh"})
        exp_samples: [{ labels: '{site="north",alertstate="firing"}', value: 1 }]
      - { <<: *high_risk, eval_time: 601m }
      - { <<: *high_risk, eval_time: 695m }
      - { eval_time: 705m, expr: 'ALERTS{alertname="SubstationFailureRiskHigh"}', exp_samples: [] }

  - name: no delay starts again at a failed scrape, and no alert resolves while the daemon is down
    interval: 1m
    input_series:
      - { series: 'substation_uptime_seconds{job="substationd",instance="gw:9464",site="north"}', values: &scraped 1x3 stale 1x9 stale 1x9 stale 1x39 stale }
      - { series: 'substation_plan_timestamp_seconds{site="north"}', values: *scraped }
      - { series: 'substation_plan_unmet_constraints{site="north"}', values: *scraped }
      - { series: 'substation_signal_quality{site="north",asset="T1",signal="load",quality="stale"}', values: *scraped }
      - { series: 'substation_store_recovered{site="north"}', values: *scraped }
      - { series: 'substation_line_flashovers_per_100km_year{site="north",asset="L1"}', values: *scraped }
      - { series: 'substation_line_clean_flashovers_per_100km_year{site="north",asset="L1"}', values: 0.1x3 stale 0.1x9 stale 0.1x9 stale 0.1x39 stale }
      - { series: 'substation_source_up{site="north",source="yard"}', values: &zero 0x3 stale 0x9 stale 0x9 stale 0x39 stale }
      - { series: 'substation_store_writable{site="north"}', values: *zero }
      - { series: 'substation_clock_trusted{site="north"}', values: *zero }
      - { series: 'substation_reload_successful{site="north"}', values: *zero }
      - { series: 'substation_plan_due_timestamp_seconds{site="north",asset="T1",work="inspection"}', values: *zero }
      - { series: 'substation_clock_timestamp_seconds{site="north"}', values: *scraped }
      - { series: 'substation_signal_rejected_total{site="north",asset="T1",signal="load",cause="future"}', values: 1+1x66 stale }
    promql_expr_test:
      - eval_time: 6m
        expr: count(ALERTS{alertname=~"SubstationSourceDown|SubstationReloadFailed", alertstate="firing"})
        exp_samples: [{ value: 2 }]
      - &all_ten
        eval_time: 62m
        expr: count(ALERTS{alertname!="SubstationSilent", alertstate="firing"})
        exp_samples: [{ value: 10 }]
      - { <<: *all_ten, eval_time: 5h }

  - name: a condition's alert has its title, figures, count, action and links, and a shelf mutes it
    interval: 1m
    input_series:
      - series: 'substation_uptime_seconds{job="substationd",instance="gw:9464",site="north"}'
        values: 0+60x9
      - series: 'substation_build_info{site="north",url="https://north.example"}'
        values: 1x9
      - series: 'substation_condition{site="north",asset="T 1",condition="top_oil_high",severity="warning"}'
        values: 1x9
      - series: 'substation_condition_info{site="north",asset="T 1",condition="top_oil_high",title="The top oil is hot",action="Reduce the load.",unit="°C"}'
        values: 1x9
      - series: 'substation_condition_value{site="north",asset="T 1",condition="top_oil_high"}'
        values: 107.25x9
      - series: 'substation_condition_limit{site="north",asset="T 1",condition="top_oil_high"}'
        values: 105x9
      - series: 'substation_condition_raisings{site="north",asset="T 1",condition="top_oil_high"}'
        values: 1x4 3x4
      - series: 'substation_condition_shelved{site="north",asset="T 1",condition="top_oil_high"}'
        values: _x8 1
    alert_rule_test:
      - alertname: SubstationCondition
        eval_time: 3m
        exp_alerts:
          - exp_labels: { site: north, asset: T 1, condition: top_oil_high, severity: warning }
            exp_annotations:
              summary: "north T 1: The top oil is hot (warning)"
              description: The value is 107.25 °C. The limit is 105 °C. It stands.
              action: Reduce the load.
              page_url: https://north.example/asset?name=T+1
              runbook_url: https://north.example/runbook#substationcondition
              runbook: docs/alerts.md#substationcondition
      - { alertname: SubstationConditionRepeated, eval_time: 3m, exp_alerts: [] }
      - alertname: SubstationConditionRepeated
        eval_time: 6m
        exp_alerts:
          - exp_labels: { site: north, asset: T 1, condition: top_oil_high, severity: warning }
            exp_annotations:
              summary: "north T 1: The top oil is hot (warning, again)"
              description: The value is 107.25 °C. The limit is 105 °C. It was raised 3 times. It stands.
              action: Reduce the load.
              page_url: https://north.example/asset?name=T+1
              runbook_url: https://north.example/runbook#substationconditionrepeated
              runbook: docs/alerts.md#substationconditionrepeated
      - alertname: SubstationConditionShelved
        eval_time: 9m
        exp_alerts:
          - exp_labels: { site: north, asset: T 1, condition: top_oil_high, severity: none }
            exp_annotations:
              summary: "north T 1: top_oil_high is shelved"
              runbook: docs/alerts.md#substationconditionshelved

  - name: a high risk must outlast a peak of load
    interval: 1m
    input_series:
      - series: 'substation_cable_failure_probability_1y_ratio{site="north",asset="C1"}'
        values: 0.25x400
      - series: 'substation_transformer_failure_probability_1y_ratio{site="north",asset="T1"}'
        values: 0.3x180 0.02x220
    alert_rule_test:
      - { alertname: SubstationFailureRiskHigh, eval_time: 3h, exp_alerts: [] }
      - alertname: SubstationFailureRiskHigh
        eval_time: 390m
        exp_alerts:
          - exp_labels: { site: north, asset: C1, severity: warning }
            exp_annotations:
              summary: "north C1 has a 25% chance of failing within a year"
              action: "If load or heat drives it, relieve the asset. If wear does, inspect it and record the stage found."
              page_url: ""
              runbook_url: ""
              runbook: docs/alerts.md#substationfailureriskhigh

  - name: wet pollution raises the flashovers of one line
    interval: 1m
    input_series:
      - series: 'substation_line_flashovers_per_100km_year{site="north",asset="L1"}'
        values: 1x9 3x40
      - series: 'substation_line_clean_flashovers_per_100km_year{site="north",asset="L1"}'
        values: 1x50
    alert_rule_test:
      - { alertname: SubstationLightningRiskRaised, eval_time: 35m, exp_alerts: [] }
      - alertname: SubstationLightningRiskRaised
        eval_time: 45m
        exp_alerts:
          - exp_labels: { site: north, asset: L1, severity: notice }
            exp_annotations:
              summary: "north L1 would flash over more than twice as often as when clean"
              action: "Measure the deposit on the insulators, and wash them if it is confirmed."
              page_url: ""
              runbook_url: ""
              runbook: docs/alerts.md#substationlightningriskraised

  - name: work is overdue after its day, by the daemon's clock
    interval: 1m
    input_series:
      - series: 'substation_clock_timestamp_seconds{site="north"}'
        values: 1000000+60x70
      - series: 'substation_plan_due_timestamp_seconds{site="north",asset="T1",work="inspection"}'
        values: 900000x70
      - series: 'substation_plan_due_timestamp_seconds{site="north",asset="T1",work="minor_work"}'
        values: 1100000x70
      - series: 'substation_plan_unmet_constraints{site="north"}'
        values: 2x70
    alert_rule_test:
      - alertname: SubstationWorkOverdue
        eval_time: 20m
        exp_alerts:
          - exp_labels: { site: north, asset: T1, work: inspection, severity: warning }
            exp_annotations:
              summary: "north T1: inspection is overdue"
              action: "Record the work if it has been done. Otherwise book it, or put it off with a reason."
              page_url: ""
              runbook_url: ""
              runbook: docs/alerts.md#substationworkoverdue
      - { alertname: SubstationPlanUnmet, eval_time: 30m, exp_alerts: [] }
      - alertname: SubstationPlanUnmet
        eval_time: 65m
        exp_alerts:
          - exp_labels: { site: north, severity: notice }
            exp_annotations:
              summary: "north: the maintenance plan cannot meet all its constraints"
              action: "Add crews, budget or outage windows, or accept the delay."
              page_url: ""
              runbook_url: ""
              runbook: docs/alerts.md#substationplanunmet

  - name: a daemon that is down keeps the name of its site, and one never seen goes by its address
    interval: 1m
    input_series:
      - series: 'substation_uptime_seconds{job="substationd",instance="gw:9464",site="north"}'
        values: 0+60x4 stale
      - series: 'up{job="substationd",instance="gw:9464"}'
        values: 1x4 0x200
      - series: 'up{job="substationd",instance="new:9464"}'
        values: _x100 0x100
      - series: 'up{job="node",instance="gw:9100"}'
        values: 0x200
    alert_rule_test:
      - { alertname: SubstationDaemonDown, eval_time: 6m, exp_alerts: [] }
      - alertname: SubstationDaemonDown
        eval_time: 3h
        exp_alerts:
          - exp_labels: { site: north, instance: "gw:9464", severity: urgent }
            exp_annotations:
              summary: "north is not monitored: the daemon does not answer"
              action: "On the gateway, read systemctl status substationd and journalctl -u substationd. If the daemon runs, the Targets page of Prometheus says why the scrape fails."
              page_url: http://gw:9464/
              runbook_url: http://gw:9464/runbook#substationdaemondown
              runbook: docs/alerts.md#substationdaemondown
          - exp_labels: { site: "new:9464", instance: "new:9464", severity: urgent }
            exp_annotations:
              summary: "new:9464 is not monitored: the daemon does not answer"
              action: "On the gateway, read systemctl status substationd and journalctl -u substationd. If the daemon runs, the Targets page of Prometheus says why the scrape fails."
              page_url: ""
              runbook_url: ""
              runbook: docs/alerts.md#substationdaemondown
      - { alertname: SubstationSilent, eval_time: 3h, exp_alerts: [] }

  - name: a station behind a cut link is silent until it is heard again
    interval: 1m
    input_series:
      - series: 'substation_uptime_seconds{job="substationd",instance="gw:9464",site="north"}'
        values: 0+60x4 _x200 12300+60x5
      - series: 'up{job="substationd",instance="gw:9464"}'
        values: 1x4 _x200 1x5
    alert_rule_test:
      - { alertname: SubstationSilent, eval_time: 15m, exp_alerts: [] }
      - alertname: SubstationSilent
        eval_time: 3h
        exp_alerts:
          - exp_labels: { site: north, instance: "gw:9464", severity: warning }
            exp_annotations:
              summary: "north has sent nothing for over 15 minutes"
              action: "Check the link and the supply of the gateway, then systemctl status substationd-agent and its token."
              page_url: http://gw:9464/
              runbook_url: http://gw:9464/runbook#substationsilent
              runbook: docs/alerts.md#substationsilent
      - { alertname: SubstationSilent, eval_time: 208m, exp_alerts: [] }

  - name: one restart is no trouble, and four in an hour are
    interval: 1m
    input_series:
      - series: 'substation_uptime_seconds{job="substationd",instance="gw:9464",site="north"}'
        values: 500 9 69 9 69 9 69 9 69
    alert_rule_test:
      - { alertname: SubstationDaemonRestarting, eval_time: 2m, exp_alerts: [] }
      - alertname: SubstationDaemonRestarting
        eval_time: 8m
        exp_alerts:
          - exp_labels: { site: north, severity: warning }
            exp_annotations:
              summary: "north: the daemon keeps restarting"
              action: "On the gateway, journalctl -u substationd says why."
              page_url: http://gw:9464/
              runbook_url: http://gw:9464/runbook#substationdaemonrestarting
              runbook: docs/alerts.md#substationdaemonrestarting

  - name: a source is down after five minutes
    interval: 1m
    input_series:
      - series: 'substation_source_up{site="north",source="yard",protocol="mqtt"}'
        values: 1 0 0 1 0x9
    alert_rule_test:
      - { alertname: SubstationSourceDown, eval_time: 6m, exp_alerts: [] }
      - alertname: SubstationSourceDown
        eval_time: 10m
        exp_alerts:
          - exp_labels: { site: north, source: yard, severity: warning }
            exp_annotations:
              summary: "north: source yard is down"
              action: "Read the last error on the Sources page. Check the power, cable and address of the device."
              page_url: ""
              runbook_url: ""
              runbook: docs/alerts.md#substationsourcedown

  - name: a sensor is blind whatever the cause, and a stuck one is left to its condition
    interval: 1m
    input_series:
      - series: 'substation_signal_quality{site="north",asset="T1",signal="load",quality="invalid"}'
        values: 1x9 stale
      - series: 'substation_signal_quality{site="north",asset="T1",signal="load",quality="stale"}'
        values: _x10 1x10
      - series: 'substation_signal_quality{site="north",asset="T1",signal="h2",quality="stuck"}'
        values: 1x20
    alert_rule_test:
      - { alertname: SubstationSensorBlind, eval_time: 14m, exp_alerts: [] }
      - alertname: SubstationSensorBlind
        eval_time: 16m
        exp_alerts:
          - exp_labels: { site: north, asset: T1, signal: load, severity: warning }
            exp_annotations:
              summary: "north T1.load has no valid reading"
              action: "If its source is down, start there. Otherwise read the last raw value and error on the Sources page."
              page_url: ""
              runbook_url: ""
              runbook: docs/alerts.md#substationsensorblind

  - name: readings keep being rejected for their time, and repeats are harmless
    interval: 1m
    input_series:
      - series: 'substation_signal_rejected_total{site="north",asset="T1",signal="load",cause="future"}'
        values: 1+1x40
      - series: 'substation_signal_rejected_total{site="north",asset="T1",signal="h2",cause="too_old"}'
        values: 1 50x39
      - series: 'substation_signal_rejected_total{site="north",asset="T1",signal="co",cause="duplicate"}'
        values: 1+1x40
    alert_rule_test:
      - alertname: SubstationReadingsMistimed
        eval_time: 35m
        exp_alerts:
          - exp_labels: { site: north, asset: T1, signal: load, severity: notice }
            exp_annotations:
              summary: "north T1.load has readings rejected for their time"
              action: "Compare the clock of the device with that of the gateway."
              page_url: ""
              runbook_url: ""
              runbook: docs/alerts.md#substationreadingsmistimed

  - name: trouble with the store and the site file
    interval: 1m
    input_series:
      - series: 'substation_store_writable{site="north"}'
        values: 1 0x9 1
      - series: 'substation_store_recovered{site="north"}'
        values: 0 1x9
      - series: 'substation_reload_successful{site="north"}'
        values: 1 0x9
    alert_rule_test:
      - alertname: SubstationStoreNotWritable
        eval_time: 5m
        exp_alerts:
          - exp_labels: { site: north, severity: warning }
            exp_annotations:
              summary: "north: the state cannot be put on disk"
              action: "Free space or repair the disk. Do not restart the daemon: it recovers by itself."
              page_url: ""
              runbook_url: ""
              runbook: docs/alerts.md#substationstorenotwritable
      - { alertname: SubstationStoreNotWritable, eval_time: 11m, exp_alerts: [] }
      - { alertname: SubstationStoreRecovered, eval_time: 0m, exp_alerts: [] }
      - alertname: SubstationStoreRecovered
        eval_time: 1m
        exp_alerts:
          - exp_labels: { site: north, severity: warning }
            exp_annotations:
              summary: "north: the store was damaged and has been set aside"
              action: "Check the flash, and record again any work that is missing."
              page_url: ""
              runbook_url: ""
              runbook: docs/alerts.md#substationstorerecovered
      - { alertname: SubstationReloadFailed, eval_time: 3m, exp_alerts: [] }
      - alertname: SubstationReloadFailed
        eval_time: 7m
        exp_alerts:
          - exp_labels: { site: north, severity: warning }
            exp_annotations:
              summary: "north: the site file was refused, and the old one is still in use"
              action: "Run substationd check, mend the file and reload. Until then a restart will fail."
              page_url: ""
              runbook_url: ""
              runbook: docs/alerts.md#substationreloadfailed

  - name: a clock is wrong by the daemon's word or by ours, unless it is the demo's
    interval: 1m
    input_series:
      - series: 'substation_clock_trusted{site="north"}'
        values: 0x20
      - series: 'substation_clock_timestamp_seconds{site="east"}'
        values: 3600+60x20
      - series: 'substation_clock_timestamp_seconds{site="west"}'
        values: 2+60x20
      - series: 'substation_clock_timestamp_seconds{site="demo"}'
        values: 0+6000x20
      - series: 'substation_simulated{site="demo"}'
        values: 1x20
    alert_rule_test:
      - alertname: SubstationClockWrong
        eval_time: 18m
        exp_alerts:
          - exp_labels: { site: north, severity: warning }
            exp_annotations:
              summary: "north: the gateway's clock is wrong"
              action: "Set the clock, and check its battery or time source."
              page_url: ""
              runbook_url: ""
              runbook: docs/alerts.md#substationclockwrong
          - exp_labels: { site: east, severity: warning }
            exp_annotations:
              summary: "east: the gateway's clock is wrong"
              action: "Set the clock, and check its battery or time source."
              page_url: ""
              runbook_url: ""
              runbook: docs/alerts.md#substationclockwrong

  - name: the totals of a site
    interval: 1m
    input_series:
      - series: 'substation_transformer_risk_cost_per_year{site="north",asset="T1"}'
        values: 700
      - series: 'substation_cable_risk_cost_per_year{site="north",asset="C1"}'
        values: 50
      - series: 'substation_condition{site="north",asset="T1",condition="overload",severity="urgent"}'
        values: 1
      - series: 'substation_signal_quality{site="north",asset="T1",signal="load",quality="stale"}'
        values: 1
    promql_expr_test:
      - expr: site:substation_risk_cost_per_year:sum
        exp_samples: [{ labels: 'site:substation_risk_cost_per_year:sum{site="north"}', value: 750 }]
      - expr: site_severity:substation_condition:count
        exp_samples: [{ labels: 'site_severity:substation_condition:count{site="north",severity="urgent"}', value: 1 }]
      - expr: site:substation_signals_good:ratio
        exp_samples: [{ labels: 'site:substation_signals_good:ratio{site="north"}', value: 0 }]
