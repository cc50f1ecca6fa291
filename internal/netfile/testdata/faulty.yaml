version: 1
defaults:
  speed: 1000
  sync_eror: 100ns
classes: {scheduled: [5, 9], best_effort: [5]}
switches:
  - {name: sw1, profile: acme, address: "ssh://sw1", host_key: abc}
  - {name: sw1}
  - {name: "a/b", features: [qbv]}
stations:
  - {name: plc, mac: "02:00:00"}
  - {name: drive, clock: press, mac: "02:00:00:00:00:02"}
links:
  - {a: plc, b: "sw1:eth1"}
  - {a: "sw1:eth1", b: driev}
  - {a: plc}
streams:
  - name: servo
    talker: sw1
    listeners: [drive, drive]
    peroid: 1ms
    payload: lots
    deadline: 0us
  - name: servo
    talker: plc
    listeners: [drive]
    period: 1ms
    period: 2ms
    payload: 100
    min_payload: 200
    earliest_offset: 1ms
    route: [plc, drive]
    mechanism: fast
    colour: red
  - {name: huge, talker: plc, listeners: [drive], period: 99999999999999s, payload: 99999999999999999999, frames: 70000}
  - {name: all, talker: plc, listeners: [drive], payload: 1, destination: "ff:ff:ff:ff:ff:ff"}
  - {name: stray, talker: plc, listeners: [drive], payload: 1, destination: "02:00:00:00:00:03"}
