# One message for each site. Put in your own receivers. See docs/alerts.md.
route:
  receiver: control-room
  group_by: [site]
  group_wait: 30s
  group_interval: 1m
  repeat_interval: 12h
  routes:
    - matchers: [severity = none]
      receiver: nobody
    - matchers: [severity = urgent]
      group_wait: 10s
      repeat_interval: 1h
    - matchers: [severity = notice]
      receiver: planner
      group_interval: 5m
      repeat_interval: 4d
    - matchers: [alertname = SubstationWorkOverdue]
      receiver: planner
      repeat_interval: 1d

inhibit_rules:
  # A unit that carries load is in service, whatever the record says, so that alert is never muted.
  - source_matchers: [alertname = SubstationAssetOutOfService]
    target_matchers: [condition != loaded_out_of_service]
    equal: [site, asset]
  - source_matchers: [alertname = SubstationConditionShelved]
    target_matchers: [severity != none]
    equal: [site, asset, condition]

receivers:
  - name: nobody
  - name: control-room
    webhook_configs:
      - url: http://127.0.0.1:9500/control-room
  - name: planner
    webhook_configs:
      - url: http://127.0.0.1:9500/planner
