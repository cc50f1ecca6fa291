# Two more streams for plant.yaml.
streams:
  - {name: robot-load, talker: robot, listeners: [scada], period: 4ms, payload: 200, deadline: 1ms}
  - {name: recipe, talker: scada, listeners: [line-plc, valve-island], period: 8ms, payload: 800, deadline: 2ms}
