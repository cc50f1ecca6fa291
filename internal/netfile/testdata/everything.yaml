version: 1
name: everything
defaults: {speed: 1Gbps, propagation: 0ns, processing: 2us, sync_error: 100ns, profile: mine, vlan: 10}
classes: {control: [7], event: [6], scheduled: [5, 4], cbs: [3, 2], best_effort: [1, 0]}
framing: ethernet
ada: {min_scheduling_period: 500us}
profiles:
  - {name: mine, extends: generic, look_ahead: none, window_margin: 35ns, shared_entries: 64}
switches:
  - name: 007
    address: 127.0.0.1:8301
    credential: lab
    host_key: SHA256:AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA
    dialect: ieee-2023
    max_entries: 256
    max_cycle: 1s
    tick: 1ns
    features: []
    cut_through: 24
    port_numbers: {Gi 1/1: 4}
legacy_systems:
  - {name: press, max_drift: 200ppm, margin: 25us}
stations:
  - {name: plc, mac: 02-00-00-00-00-01}
  - {name: drive, clock: press}
links:
  - {a: plc, b: "007:Gi 1/1"}
  - {a: "007:eth2", b: drive, speed: 100Mbps, one_way: true}
streams:
  - &servo
    name: servo
    talker: plc
    listeners: [drive]
    period: 1ms
    payload: 100
    min_payload: 50
    frames: 2
    deadline: 0.2 ms
    jitter: 0ns
    release_jitter: 10ns
    hard: false
    earliest_offset: 1us
    latest_offset: 2us
    rank: 0
    share: true
    redundancy: 1
    route: [plc, 007, drive]
    vlan: 7
    destination: 01:00:5E:00:00:01
    mechanism: scheduled
  - {<<: *servo, name: copy, payload: 200}
