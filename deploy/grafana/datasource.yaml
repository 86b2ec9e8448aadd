apiVersion: 1
datasources:
  - name: Brinkwatch
    type: influxdb
    access: proxy
    url: http://influxdb:8086
    isDefault: true
    jsonData: { dbName: brinkwatch }
