global:
  # A turn can be as short as two minutes.
  scrape_interval: 10s
  evaluation_interval: 10s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: rollup-validator
    static_configs:
      - targets: ["worker:7300"]
