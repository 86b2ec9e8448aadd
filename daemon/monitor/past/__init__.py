"""When the past changes: late readings, imported history, voids and re-zeros.

`past` notes each change on the sensors that it touches, and asks for revisions. A worker runs the
asset's stored readings through a monitor of its own (`rerun`). The results re-enter through the
journal: alarms that were `missed` are told, and each sensor's memory is replaced (`adoption`).

There are two revisions for each change. A quick one, for the rules on readings, goes over little
more than the changed period. A whole one also renews the forecast and the stored values.
"""
