# One production cell, for a CUC to put streams into. docs/api.md walks through it.
version: 1
name: cell
policy: {uni: deploy}
switches: [{name: sw1}, {name: sw2}]
stations:
  - {name: plc, mac: "02:00:00:00:00:01"}
  - {name: drive, mac: "02:00:00:00:00:02"}
  - {name: hmi, mac: "02:00:00:00:00:03"}
links:
  - {a: plc, b: "sw1:eth1"}
  - {a: "sw1:eth2", b: "sw2:eth1"}
  - {a: "sw2:eth2", b: drive}
  - {a: "sw2:eth3", b: hmi}
