# Prometheus on the gateway, or anywhere that can reach it. See docs/alerts.md.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - rules.yml

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["127.0.0.1:9093"]

scrape_configs:
  # The rules know the job by this name. Add no `site` label: the daemon gives it.
  - job_name: substationd
    static_configs:
      - targets: ["127.0.0.1:9464"]
    # Links in alerts lead to the address above. If operators reach the pages at another:
    # metric_relabel_configs:
    #   - source_labels: [__name__]
    #     regex: substation_build_info
    #     target_label: url
    #     replacement: https://north.example:9464
    # For a daemon that has a certificate and a read token:
    # scheme: https
    # tls_config: { ca_file: substation-ca.pem }
    # authorization: { credentials_file: substation-read-token }
