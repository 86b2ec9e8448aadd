apiVersion: 1
providers:
  - name: Brinkwatch
    options: { path: /etc/grafana/dashboards }
