# The plant of docker-compose.yml. Its switches listen in the service "switches".
version: 1
name: press-line
# Emulated switches forget everything when they stop.
policy: {reconcile: repair}

switches:
  - {name: cabinet, address: "switches:8301", credential: emulator}
  - {name: press, address: "switches:8302", credential: emulator}
  - {name: stacker, address: "switches:8303", credential: emulator}

# The press keeps its own time, and the agent reports on it.
legacy_systems:
  - {name: old-press, max_drift: 200ppm, margin: 25us}

stations:
  - {name: line-plc}
  - {name: scada}
  - {name: feeder-drive}
  - {name: stacker-io}
  - {name: press-plc, clock: old-press}
  - {name: press-valves, clock: old-press}

links:
  - {a: "cabinet:eth1", b: "press:eth1"}
  - {a: "cabinet:eth2", b: "stacker:eth1"}
  - {a: line-plc, b: "cabinet:eth3"}
  - {a: scada, b: "cabinet:eth4"}
  - {a: feeder-drive, b: "press:eth3"}
  - {a: stacker-io, b: "stacker:eth3"}
  - {a: press-plc, b: "press:eth4", speed: 100Mbps}
  - {a: "press:eth2", b: "stacker:eth2"}
  - {a: press-valves, b: "stacker:eth4", speed: 100Mbps}

streams:
  - {name: feeder-set, talker: line-plc, listeners: [feeder-drive], period: 500us, payload: 64, deadline: 50us}
  - {name: feeder-actual, talker: feeder-drive, listeners: [line-plc], period: 500us, payload: 96, deadline: 50us}
  - {name: stacker-inputs, talker: stacker-io, listeners: [line-plc, scada], period: 2ms, payload: 120, deadline: 250us}
  # The agent's --period is this stream's.
  - {name: ram-valves, talker: press-plc, listeners: [press-valves], period: 1ms, payload: 100, release_jitter: 2us, deadline: 200us, jitter: 100us}
