# A bottling line: six switches in a ring, one in the control cabinet and one at
# each machine. "cncd demo" plans this plant and deploys it to emulated switches.
version: 1
name: bottling-line

defaults:
  speed: 1Gbps
  propagation: 50ns
  processing: 2us
  sync_error: 100ns

# All have shapers and frame preemption, and all but the packer policing and FRER.
# Two also have ADA's wait-and-hold table.
switches:
  - {name: cabinet, features: [cbs, preemption, ada, psfp, frer]}
  - {name: rinser}
  - {name: filler, cut_through: 24}
  - {name: capper, cut_through: 24}
  - {name: labeller}
  - {name: packer, features: [cbs, preemption, ada]}

# Two older machines keep their own time. cncd resizes their gate lists to follow it.
legacy_systems:
  - {name: palletiser, max_drift: 200ppm, margin: 25us}
  - {name: pasteuriser, max_drift: 200ppm, margin: 25us}

stations:
  - {name: line-plc, mac: "02:00:00:00:00:01"}
  - {name: motion-plc, mac: "02:00:00:00:00:02"}
  - {name: safety-plc, mac: "02:00:00:00:00:03"}
  - {name: scada}
  - {name: infeed-drive}
  - {name: bottle-stop, features: [preemption]}
  - {name: jam-sensor, features: [preemption]}
  - {name: rinser-io}
  - {name: carousel-drive}
  - {name: valve-island}
  - {name: flow-meters}
  - {name: capper-drive}
  - {name: torque-sensor}
  - {name: label-drive}
  - {name: camera}
  - {name: ejector}
  - {name: robot}
  - {name: light-curtain}
  - {name: checkweigher, clock: free}
  - {name: dome-camera, clock: free}
  - {name: pallet-plc, clock: palletiser, mac: "02:00:00:00:01:01"}
  - {name: pallet-hoist, clock: palletiser}
  - {name: heater-plc, clock: pasteuriser, mac: "02:00:00:00:02:01"}
  - {name: heater-valves, clock: pasteuriser}

links:
  # The ring.
  - {a: "cabinet:eth1", b: "rinser:eth2", propagation: 150ns}
  - {a: "rinser:eth1", b: "filler:eth2"}
  - {a: "filler:eth1", b: "capper:eth2"}
  - {a: "capper:eth1", b: "labeller:eth2"}
  - {a: "labeller:eth1", b: "packer:eth2"}
  - {a: "packer:eth1", b: "cabinet:eth2", propagation: 400ns}
  # The stations. Field devices run at 100 Mb/s.
  - {a: line-plc, b: "cabinet:eth3"}
  - {a: motion-plc, b: "cabinet:eth4"}
  - {a: safety-plc, b: "cabinet:eth5"}
  - {a: scada, b: "cabinet:eth6"}
  - {a: infeed-drive, b: "rinser:eth3", speed: 100Mbps}
  - {a: rinser-io, b: "rinser:eth4", speed: 100Mbps}
  - {a: bottle-stop, b: "rinser:eth5", speed: 100Mbps}
  - {a: jam-sensor, b: "rinser:eth6", speed: 100Mbps}
  - {a: carousel-drive, b: "filler:eth3"}
  - {a: valve-island, b: "filler:eth4", speed: 100Mbps}
  - {a: flow-meters, b: "filler:eth5", speed: 100Mbps}
  - {a: capper-drive, b: "capper:eth3"}
  - {a: torque-sensor, b: "capper:eth4", speed: 100Mbps}
  - {a: label-drive, b: "labeller:eth3"}
  - {a: camera, b: "labeller:eth4"}
  - {a: ejector, b: "labeller:eth5", speed: 100Mbps}
  - {a: robot, b: "packer:eth3"}
  - {a: light-curtain, b: "packer:eth4", speed: 100Mbps}
  - {a: checkweigher, b: "packer:eth7", speed: 100Mbps}
  - {a: dome-camera, b: "packer:eth8", speed: 100Mbps}
  # The older machines, each with a cable of its own between its two switches.
  - {a: pallet-plc, b: "packer:eth5", speed: 100Mbps}
  - {a: "packer:eth6", b: "labeller:eth6"}
  - {a: pallet-hoist, b: "labeller:eth7", speed: 100Mbps}
  - {a: heater-plc, b: "filler:eth6", speed: 100Mbps}
  - {a: "filler:eth7", b: "capper:eth5"}
  - {a: heater-valves, b: "capper:eth6", speed: 100Mbps}

streams:
  # Motion: set points out, actual values back.
  - {name: master-axis, talker: motion-plc, listeners: [carousel-drive, capper-drive, label-drive], period: 250us, payload: 48, deadline: 25us, jitter: 1us}
  - {name: carousel-set, talker: motion-plc, listeners: [carousel-drive], period: 250us, payload: 64, deadline: 25us, jitter: 1us}
  - {name: carousel-actual, talker: carousel-drive, listeners: [motion-plc], period: 250us, payload: 96, deadline: 25us, jitter: 1us}
  - {name: capper-set, talker: motion-plc, listeners: [capper-drive], period: 250us, payload: 64, deadline: 25us, jitter: 1us}
  - {name: capper-actual, talker: capper-drive, listeners: [motion-plc], period: 250us, payload: 96, deadline: 25us, jitter: 1us}
  - {name: label-set, talker: motion-plc, listeners: [label-drive], period: 500us, payload: 64, deadline: 50us, jitter: 1us}
  - {name: label-actual, talker: label-drive, listeners: [motion-plc], period: 500us, payload: 96, deadline: 50us, jitter: 1us}
  - {name: infeed-set, talker: motion-plc, listeners: [infeed-drive], period: 1ms, payload: 64, deadline: 100us}
  - {name: infeed-actual, talker: infeed-drive, listeners: [motion-plc], period: 1ms, payload: 96, deadline: 100us}
  - {name: robot-path, talker: motion-plc, listeners: [robot], period: 1ms, payload: 400, deadline: 100us, jitter: 2us}
  - {name: robot-pose, talker: robot, listeners: [motion-plc, line-plc], period: 1ms, payload: 300, deadline: 100us}
  - {name: cap-torque, talker: torque-sensor, listeners: [capper-drive], period: 500us, payload: 120, deadline: 40us}

  # Safety. The guard doors are heard both ways round the ring, so a cut cable does not trip the line.
  - {name: safe-stop, talker: safety-plc, listeners: [infeed-drive, carousel-drive, capper-drive, label-drive, robot], period: 2ms, payload: 42, deadline: 100us, rank: 0}
  - {name: curtain, talker: light-curtain, listeners: [safety-plc, robot], period: 1ms, payload: 42, deadline: 50us, rank: 0}
  - {name: guard-doors, talker: rinser-io, listeners: [safety-plc], period: 4ms, payload: 42, deadline: 200us, rank: 0, redundancy: 2}
  - {name: robot-safe-speed, talker: robot, listeners: [safety-plc], period: 2ms, payload: 64, deadline: 100us, rank: 0}
  - {name: carousel-safe-speed, talker: carousel-drive, listeners: [safety-plc], period: 2ms, payload: 64, deadline: 100us, rank: 0}

  # A jam can come at any instant, so its alarm may use the windows of streams that share.
  - {name: jam-alarm, talker: jam-sensor, listeners: [bottle-stop, line-plc], min_interval: 10ms, payload: 42, deadline: 500us, mechanism: event}

  # Process I/O.
  - {name: valve-outputs, talker: line-plc, listeners: [valve-island], period: 1ms, payload: 180, deadline: 100us, jitter: 2us}
  - {name: valve-feedback, talker: valve-island, listeners: [line-plc], period: 2ms, payload: 180, deadline: 250us}
  - {name: fill-levels, talker: flow-meters, listeners: [line-plc, valve-island], period: 1ms, payload: 360, deadline: 150us}
  - {name: rinser-outputs, talker: line-plc, listeners: [rinser-io], period: 4ms, payload: 80, deadline: 500us}
  - {name: rinser-inputs, talker: rinser-io, listeners: [line-plc], period: 4ms, payload: 120, deadline: 500us}
  - {name: line-speed, talker: line-plc, listeners: [motion-plc], period: 2ms, payload: 100, deadline: 250us}
  - {name: bottle-tracking, talker: motion-plc, listeners: [line-plc, camera, ejector], period: 1ms, payload: 200, deadline: 100us}
  - {name: pack-pattern, talker: line-plc, listeners: [robot], period: 8ms, payload: 900, min_payload: 200, deadline: 1ms}

  # Inspection.
  - {name: camera-trigger, talker: label-drive, listeners: [camera], period: 500us, payload: 42, deadline: 10us, jitter: 500ns}
  - {name: verdict, talker: camera, listeners: [ejector, line-plc], period: 2ms, payload: 100, deadline: 100us}
  - {name: ejector-state, talker: ejector, listeners: [line-plc], period: 4ms, payload: 60, deadline: 500us}
  - {name: label-images, talker: camera, listeners: [scada], period: 8ms, payload: 1500, frames: 8, deadline: 2ms}
  # The checkweigher has no gPTP, and sends by its own clock.
  - {name: case-weight, talker: checkweigher, listeners: [line-plc], period: 4ms, payload: 64, deadline: 1ms, jitter: 500us}

  # The older machines.
  - {name: hoist-position, talker: pallet-plc, listeners: [pallet-hoist], period: 1ms, payload: 100, release_jitter: 2us, deadline: 200us, jitter: 100us}
  - {name: heater-outputs, talker: heater-plc, listeners: [heater-valves], period: 2ms, payload: 200, release_jitter: 2us, deadline: 500us, jitter: 100us}

  # Supervision.
  - {name: torque-curves, talker: torque-sensor, listeners: [scada], period: 8ms, payload: 1200, frames: 2, deadline: 4ms}
  - {name: line-state, talker: line-plc, listeners: [scada], period: 8ms, payload: 1400, min_payload: 600, deadline: 4ms}
  - {name: packer-video, talker: dome-camera, listeners: [scada], min_interval: 2ms, payload: 1400, frames: 3, deadline: 5ms}
  - {name: drive-logs, talker: carousel-drive, listeners: [scada], payload: 1500}
