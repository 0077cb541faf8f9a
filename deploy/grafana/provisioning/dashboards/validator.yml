apiVersion: 1

providers:
  - name: rollup-validator
    type: file
    options:
      path: /etc/grafana/dashboards
