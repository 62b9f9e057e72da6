# What vmagent scrapes on a gateway. It fills in the station's name from agent.env.
global:
  scrape_interval: 60s

scrape_configs:
  - job_name: substationd
    static_configs:
      - targets: ["127.0.0.1:9464"]
        # Every gateway has the same address here, so the address cannot tell them apart.
        labels: { instance: "%{STATION}" }
    # For the links in alerts.
    metric_relabel_configs:
      - source_labels: [__name__]
        regex: substation_build_info
        target_label: url
        replacement: "%{PAGES_URL}"
